"""What can stop work early, in words, by the status that it leaves."""

STOPPERS = {
    "time_limit": "the time limit",
    "memory_limit": "the memory limit",
    "node_limit": "the node limit",
    "work_limit": "the work limit",
    "iteration_limit": "the limit on rounds",
    "interrupted": "Ctrl-C",
}


def why_stopped(status: str) -> str:
    """A remark to add to a sentence. It is empty if nothing stopped the work."""
    return f" (stopped by {STOPPERS[status]})" if status in STOPPERS else ""
