"""What is asked of a fitted model: components, bands, levels, forecasts, news and judgement."""
