"""The paper's channel model: hexagonal cells and rays on a linear array."""
