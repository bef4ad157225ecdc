"""Networks, channel sources, signatures, the interference graph and the uplink. It imports no solver."""
