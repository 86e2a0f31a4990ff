from .loading import load_case as load_case
from .loading import load_netting_sets as load_netting_sets
from .loading import paper_case as paper_case
