"""How kernels run: compiling and caching, vector lanes and threads. No astronomy."""
