"""The notebooks of the manual, run from top to bottom in a kernel of their own."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).parents[1] / "docs" / "notebooks"
CLAIMS = {
    "book_to_cva": """
assert ideal.errors.total <= 0.01 and noisy.errors.total <= 0.01
assert noisy.circuit.cnots_q < ideal.circuit.cnots_q
assert all(row.interval for row in noisy.profile)
""",
    "own_circuit": """
assert stages[0].cellwise_error > 0.2 and abs(result.cva.estimate / exact - 1) <= 0.01
assert encoding.oracle.cnots() < mine.oracle.cnots()
assert cheap.cellwise_error > abs(cheap.cva / exact - 1) + 0.01
""",
}


@pytest.mark.parametrize("name", CLAIMS)
def test_notebook_runs_and_what_it_says_is_true(name, tmp_path):
    notebook = nbformat.read(NOTEBOOKS / f"{name}.ipynb", as_version=4)
    assert any(cell.get("outputs") for cell in notebook.cells), "`make notebooks` stores them"
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS[name]))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
