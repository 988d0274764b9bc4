"""The experiment pipeline. The names in `__all__` are public; the modules are private."""

from typing import TYPE_CHECKING

from mallowrank._bridge import lazy_names as _lazy_names

__all__ = ["Instance", "load_instance", "load_results", "repeat_call", "run"]

if TYPE_CHECKING:
    from mallowrank_pipeline._entry import run
    from mallowrank_pipeline._recall import load_instance, repeat_call
    from mallowrank_pipeline._regimes import Instance
    from mallowrank_pipeline.storage._load import load_results
else:
    __getattr__, __dir__ = _lazy_names(__name__)
