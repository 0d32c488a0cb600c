"""Between Arrow tables with the user's ids and the arrays that kernels work on."""
