"""Random stencils, jets and group elements, and the search for counterexamples."""
