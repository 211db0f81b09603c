"""How covariates enter the mean: effects, learners, and the choice among them."""
