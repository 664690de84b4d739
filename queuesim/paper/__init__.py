"""The experiments of He (2015), computed afresh."""
