"""The kernel model of Adrian, Boyarchenko and Giannone (2019)."""
