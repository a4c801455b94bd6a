"""The integer model, and the proofs that it gives."""
