"""SAT, QBF and SSAT formulas as POMDPs (Salmon 2018, chapter 4 and appendix A)."""
