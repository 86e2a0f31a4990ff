"""The commented case files that ``qcva init`` writes."""
