"""Liu, Chen and Wen: least squares on measured lags, on a Householder factor."""
