"""Solvers that give one bound on the optimum: QMDP, the fast informed bound and PBVI."""
