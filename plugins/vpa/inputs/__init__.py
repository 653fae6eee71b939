"""The releases and recoveries that enter the model."""
