from .loading import load_case, load_netting_sets, paper_case

__all__ = ["load_case", "load_netting_sets", "paper_case"]
