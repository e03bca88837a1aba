"""The searches that all plants share: annealing, tabu, genetic and beam search."""
