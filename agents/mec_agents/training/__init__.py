"""Making an agent: recipes, learners and the run that writes its folder. All of it needs torch."""
