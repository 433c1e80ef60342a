"""What is done with a panel: fitting, applying a model, news, judgement and the backtest."""
