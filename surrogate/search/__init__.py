"""Goals, the optimizer protocol, reduction and the choice of runs to confirm."""
