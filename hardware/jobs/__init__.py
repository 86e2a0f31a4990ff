"""The bookkeeping of shots: the plan and its consent, the journal, and recovery."""
