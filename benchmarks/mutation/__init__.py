"""How many systematic faults in the firmware the HIL suite notices."""
