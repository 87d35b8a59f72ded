"""Graph differential dependencies (Kwashie et al., Certus, PVLDB 2019): rules over KBs."""
