"""The board program: ADS1292 driver, acquisition, link and settings."""
