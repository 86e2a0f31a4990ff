"""An oracle that computes the exposure in reversible arithmetic, and what running it would cost."""
