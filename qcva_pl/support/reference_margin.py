"""The one fact that the builder of reference circuits and the estimator must agree on."""

# A reference's amplitude stays this far from 0 and 1, where a shift would hardly move its rates.
REFERENCE_MARGIN = 0.005
