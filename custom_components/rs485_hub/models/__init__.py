"""The types in which a model is written. They name no device."""
