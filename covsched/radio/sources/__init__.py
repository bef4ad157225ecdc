"""Channels from elsewhere: users' arrays and Sionna's 3GPP models."""
