"""Train the vectors and the classifiers of style."""
