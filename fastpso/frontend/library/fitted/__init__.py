"""What the fitted models of scikit-learn, XGBoost and LightGBM have in common."""
