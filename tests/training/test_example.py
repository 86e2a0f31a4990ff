import runpy
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_template.py"


def test_own_template_prices_the_papers_book():
    names = runpy.run_path(str(EXAMPLE))
    result, built_in = names["result"], names["encoding"]
    assert result.cva.estimate == pytest.approx(1.06249, rel=0.01)
    # The oracle that ran holds the template's gates: the built-in loader has no RZ.
    assert "RZ" in {gate.name for gate in result.encoding.oracle.preparation}
    assert "RZ" not in {gate.name for gate in built_in.oracle.preparation}
