"""The integer model of a network (`arcs`), and the proofs that it gives (`proof`)."""
