"""What a trade is, from the words in all the columns that describe it."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import filterfalse

from qcva_pl.errors import InputError
from qcva_pl.finance.trades import SIDES
from qcva_pl.finance.trades.instrument import OWN_MODEL
from qcva_pl.inputs.tabular.columns import Column
from qcva_pl.inputs.tabular.text import folded
from qcva_pl.inputs.trades.terms import EXCHANGES, Cell, Terms
from qcva_pl.inputs.trades.unmodelled import AS_LEGS, not_modelled
from qcva_pl.inputs.trades.vocabulary import meaning, meanings, required_meaning, split_words

RATE_PRODUCTS = ("swap", "swaption", "leg")
_PRODUCTS = {
    frozenset(words.split()): product
    for product, spellings in {
        "call": ("call", "call option"),
        "put": ("put", "put option"),
        # Systems that give every trade an option type book a forward as a call.
        "forward": ("forward", "forward call"),
        "digital_call": ("digital call", "digital call option"),
        "digital_put": ("digital put", "digital put option"),
        "swap": ("swap",),
        "leg": ("leg",),
        "swaption": ("swaption", "swaption option", "swaption swap", "swap option"),
    }.items()
    for words in spellings
}
_CHOICES = ", ".join(dict.fromkeys(_PRODUCTS.values()))
_LONGEST_PHRASE = 4
_FIGURE_OR_MONTH = re.compile(r"\d+|\d*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\d*")


@dataclass(frozen=True)
class Product:
    """A product's name, and the side of a swap or swaption if its name says so.

    It ``is_assumed`` to be a swap or a swaption where no column names it.
    """

    name: str
    side: str | None = None
    is_assumed: bool = False
    is_overnight: bool = False


def read_product(terms: Terms, *, in_blotter: bool = False) -> Product:
    """The one product that the type columns and the description agree on.

    A blotter may leave it unsaid that its rows are swaps, and may hold American calls and puts.
    Both pass here, and get a warning later.
    """
    cells = _naming_cells(terms)
    found = {word for cell in cells for word in _meanings_in(cell)}
    is_unnamed = found <= {"implied", *SIDES} and ("type" in terms or not terms.expects("type"))
    unnamed = _unnamed_product(terms, found) if is_unnamed else None
    if unnamed and (in_blotter or not found.isdisjoint(SIDES)):
        found.add(unnamed)
    cells = cells or ([] if found else [terms.cell("type")])
    sides = found.intersection(SIDES)
    is_overnight = "overnight" in found
    found -= {"implied", "overnight", *SIDES}
    if is_overnight and found.isdisjoint(RATE_PRODUCTS):
        found.add("swap")
    if len(found) > 1:
        found.discard("underlying")
    if "swaption" in found:
        # Vendors disagree on whether a call is the payer's, so the side alone decides.
        found -= {"call", "put"}
    name = _PRODUCTS.get(frozenset(found))
    if name is None or len(sides) > (name in RATE_PRODUCTS):
        lacks_right = found and found <= {"option", "digital"}
        fault = "does not say call or put" if lacks_right else f"is not one of {_CHOICES}"
        raise InputError(f"{' with '.join(map(str, cells))} {fault}.")
    _check_exercise(terms, in_blotter and name in ("call", "put"))
    return Product(name, next(iter(sides), None), unnamed in RATE_PRODUCTS, is_overnight)


def is_product_name(cell: object) -> bool:
    """Whether every word of a cell is one that products are named by."""
    return isinstance(cell, str) and all(group for _, group in _phrases(cell))


def names_a_product(text: str) -> bool:
    """Whether any word of the text is a product's, and does not go without saying."""
    return any(group not in (None, "implied") for _, group in _phrases(text))


def hints_at_another_product(cell: object, *, is_overnight: bool = False) -> bool:
    """Whether free text has a word, such as barrier, that a vanilla trade would not."""
    groups = {group for _, group in _phrases(str(cell))}
    if "overnight" in groups and not is_overnight:
        return True
    return not groups.isdisjoint({"unmodelled", "legs", "digital"})


def without_asset(text: object, asset: str | None) -> str:
    """Free text in lower case, less the asset's name where that is a word of its own."""
    if not asset:
        return folded(text)
    return re.sub(rf"(?<![a-z]){re.escape(asset)}(?![a-z])", "", folded(text))


def _naming_cells(terms: Terms) -> list[Cell]:
    """The cells that name the product. A contract's name, such as "KO Jun27 60 C", does not."""
    types, descriptions = terms.cells("type"), terms.cells("description")
    has_asset = "asset" in terms and (descriptions or len(types) > 1)
    asset = folded(terms.cell("asset").value) if has_asset else None

    def is_contract(cell: Cell) -> bool:
        rest = without_asset(cell.value, asset)
        if rest == folded(cell.value) or is_product_name(cell.value):
            return False
        return not hints_at_another_product(rest)

    # Some systems keep "Digital" in the column where others keep "European".
    styles = [cell for cell in terms.cells("exercise") if _is_payoff(cell)]
    described = filter(None, (_described_product(cell, asset) for cell in descriptions))
    return [*(cell for cell in types if not is_contract(cell)), *styles, *described]


def _described_product(cell: Cell, asset: str | None) -> Cell | None:
    """The product in a description, if it has no other words but the asset, figures and a month."""
    # F and KO are tickers as well as words for products.
    if folded(cell.value) != asset and is_product_name(cell.value):
        return cell
    text = without_asset(cell.value, asset)
    rest = " ".join(word for word in split_words(text) if not _FIGURE_OR_MONTH.fullmatch(word))
    if is_product_name(rest) and hints_at_another_product(rest):
        return Cell(Column(cell.label, [rest]))
    return None


def _is_payoff(style: Cell) -> bool:
    return not meaning("exercise", style.value) and is_product_name(style.value)


def _unnamed_product(terms: Terms, found: set[str]) -> str | None:
    """What a trade's terms show it to be, where no more than payer or receiver is said of it."""
    directions = {meaning("direction", cell.value) for cell in terms.cells("position")}
    has_side = "side" in terms or not (found | directions).isdisjoint(SIDES)
    if not has_side and any(f"{first}_amount" in terms for first, _ in EXCHANGES):
        return "forward"
    if not ("fixed_rate" in terms or (has_side and "strike" in terms)):
        return None
    if "expiry" in terms:
        has_swap = any(field in terms for field in ("tenor", "maturity", "end"))
        return "swaption" if has_side and has_swap else None
    return "swap" if "exercise" not in terms and directions <= {*SIDES} else None


def _meanings_in(cell: Cell) -> set[str]:
    phrases = _phrases(cell.text())
    if features := ", ".join(phrase for phrase, group in phrases if group == "unmodelled"):
        raise InputError(
            f"{cell} is not modelled ({features}). The products are {_CHOICES}. {OWN_MODEL}"
        )
    if features := ", ".join(phrase for phrase, group in phrases if group == "legs"):
        raise InputError(f"{cell} is no single swap ({features}). {AS_LEGS}")
    if not all(group for _, group in phrases):
        raise InputError(
            f"{cell} is not one of {_CHOICES}. If it is a blotter's own word for one, set "
            f'aliases = {{ "{cell.value}" = "..." }}, or if the column names no product, '
            f'ignore = ["{cell.label}"].'
        )
    return {group for _, group in phrases if group}


@lru_cache(maxsize=2**12)
def _phrases(text: str) -> tuple[tuple[str, str | None], ...]:
    """The text cut into the longest known phrases, each with its meaning, and unknown words."""
    known, words = meanings("product"), split_words(text)
    found: list[tuple[str, str | None]] = []
    while words:
        lengths = range(min(len(words), _LONGEST_PHRASE), 0, -1)
        length = next((n for n in lengths if "".join(words[:n]) in known), 0)
        if not length and (halves := _halves(words[0])):
            words[:1] = halves
            continue
        phrase, words = words[: length or 1], words[length or 1 :]
        found.append((" ".join(phrase), known.get("".join(phrase))))
    return tuple(found)


def _halves(word: str) -> list[str]:
    """Two known words that were run together, as in EQUITYOPTION."""
    known = meanings("product")
    splits = ([word[:cut], word[cut:]] for cut in range(2, len(word) - 2))
    return next((halves for halves in splits if all(half in known for half in halves)), [])


def _check_exercise(terms: Terms, allow_american: bool) -> None:
    for cell in filterfalse(_is_payoff, terms.cells("exercise")):
        style = required_meaning("exercise", cell.label, cell.value)
        if style != "european" and not (style == "american" and allow_american):
            raise not_modelled(cell, f"{style.capitalize()} exercise")
