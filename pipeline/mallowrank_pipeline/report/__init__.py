"""The summary and report.html, made from a run's folder alone.

Start at `_page`. `_results` loads the rows that the figures and the claims use.
"""
