"""The steps of the dialogs that add and change hubs and devices."""
