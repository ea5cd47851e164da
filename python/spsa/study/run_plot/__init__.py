"""The picture of one run: strips against time, beside the sky and the elements."""
