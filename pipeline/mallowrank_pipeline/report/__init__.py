"""What the rows show, from the folders of one or more runs alone.

Start at `_findings`. `rows` reads the folders, `_audit` checks what the rows claim, and `comparing`
finds which method won. `presenting` and `figures` only show that.
"""
