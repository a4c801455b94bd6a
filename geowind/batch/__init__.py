"""Designs many sites at once, on this computer or on a cluster, and ranks them."""
