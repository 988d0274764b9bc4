"""The experiment pipeline. The names in `__all__` are public; the modules are private."""

from mallowrank_pipeline._load import load_results
from mallowrank_pipeline._regimes import Instance

__all__ = ["Instance", "load_results"]
