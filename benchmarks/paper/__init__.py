"""The experiments of Teuwen, Schuurmans and Patrinos, arXiv:2512.04194."""
