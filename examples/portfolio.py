"""Pick a diversified portfolio with the best return for its risk, from generated prices.

Two stocks are joined if their returns are only weakly correlated. A clique is then a set of stocks that move
apart from each other, and a maximal one cannot be diversified any further.

    python examples/portfolio.py
"""

import numpy as np

import formicary as fm

SECTORS = ["bank", "chip", "drug", "food", "mine", "oil", "rail", "shop", "soft", "wire"]
STOCKS_A_SECTOR, DAYS, DAYS_A_YEAR = 50, 1000, 250
HIGHEST_CORRELATION = 0.2


def generate_prices(seed=0):
    """Each stock follows the market, its sector and its own luck. A column for each stock."""
    random = np.random.default_rng(seed)
    names = [f"{sector}{number}" for sector in SECTORS for number in range(STOCKS_A_SECTOR)]
    market = random.normal(0, 0.007, (DAYS, 1)) * random.uniform(0.5, 1.5, len(names))
    sector = np.repeat(random.normal(0, 0.008, (DAYS, len(SECTORS))), STOCKS_A_SECTOR, axis=1)
    luck = random.normal(0, 1, (DAYS, len(names))) * random.uniform(0.006, 0.02, len(names))
    return names, 100 * np.exp(np.cumsum(0.0003 + market + sector + luck, axis=0))


def pick(names, prices):
    returns = np.diff(np.log(prices), axis=0)
    # The numerator may not be negative, so it is what a dollar grew to in a year, and not the profit.
    growth = np.exp(returns.mean(axis=0) * DAYS_A_YEAR)
    volatility = returns.std(axis=0) * DAYS_A_YEAR**0.5
    ones, others = np.nonzero(np.triu(np.corrcoef(returns.T) <= HIGHEST_CORRELATION, 1))
    labels = np.array(names)
    # A stock that is correlated with all the others is a maximal clique, but no portfolio: leave it out.
    linked = np.union1d(ones, others)
    graph = fm.Graph.from_edges(labels[ones], labels[others])
    return fm.ratio_clique(
        graph,
        numerator=dict(zip(labels[linked].tolist(), growth[linked], strict=True)),
        denominator=dict(zip(labels[linked].tolist(), volatility[linked], strict=True)),
    )


def main():
    result = pick(*generate_prices())
    print(f"{'stock':8}{'growth':>8}{'volatility':>12}")
    for stock, growth, volatility in zip(result.nodes, result.numerators, result.denominators, strict=True):
        print(f"{stock:8}{growth:8.3f}{volatility:12.3f}")
    print(f"growth / volatility = {result.objective:.3f}: {result.status}, in {result.seconds:.2f} s")


if __name__ == "__main__":
    main()
