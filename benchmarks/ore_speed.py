"""Our classical Monte Carlo against ORE's, in whole-process CPU time at equal error.

    pip install --target build/ore open-source-risk-engine==1.8.17.0
    PYTHONPATH=build/ore python benchmarks/ore_speed.py

ORE values every trade on every path with general models, and does far more than this package.
It runs its standard simulation here, and not its American Monte Carlo, which values by regression.
Both sides have one thread, and the market and 40 quarterly dates of tests/data/desk/swap.toml.

An error is the standard deviation of the CVA over scramblings of the Sobol points. ORE takes a
given number of paths, and we take the least power of two whose error is no larger. Start-up is a
whole process on the fewest paths. One figure is scaled, since it would take over half an hour: ORE
on 100 swaps and 8,192 paths. Its time beyond start-up is taken to grow in proportion to the paths,
and its error to fall in that proportion, which is about the best that Sobol points can do.

Every coupon is fixed on an exposure date, because ORE fills other fixings in from the next date.
That favours us on many swaps, whose flows we add up by date; many_swaps.py has scattered dates.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import tomllib
from datetime import date, timedelta
from importlib.util import find_spec
from pathlib import Path
from statistics import mean, median, stdev

import numpy as np
from scipy import stats

import qcva_pl
from qcva_pl.finance.case import Case
from qcva_pl.finance.monte_carlo import ClassicalResult, sampled_cva
from qcva_pl.support.threads import one_thread

DESK = tomllib.loads((Path(__file__).parents[1] / "tests/data/desk/swap.toml").read_text())
TODAY, QUARTERS = date(2026, 1, 15), 40
FEW_PATHS, MANY_PATHS = 2**8, 2**13
ORE_PATHS_BY_SWAPS = {1: (FEW_PATHS, MANY_PATHS), 100: (FEW_PATHS,)}
ORE_SEEDS, OUR_SEEDS, TIMINGS = range(1, 9), range(16), 3
ORE_FEWEST, OUR_FEWEST, CONVERGED = 2, 2**5, 2**18
# ORE's fixings lag by a day, and it interpolates each simulated curve.
CONVENTIONS_GAP = 5e-4
INDEX = "EUR-PLAIN-6M"
RUN_ORE = "import ORE; p = ORE.Parameters(); p.fromFile('ore.xml'); ORE.OREApp(p).run()"


def quarter(count: int) -> str:
    years, months = divmod(TODAY.month - 1 + 3 * count, 12)
    return str(TODAY.replace(year=TODAY.year + years, month=months + 1))


def book(swaps: int) -> dict:
    """A case document: the desk's swap on real dates, and random ones after it."""
    rng = np.random.default_rng(0)
    trades = [DESK["trades"][0] | {"start": quarter(0), "maturity": quarter(QUARTERS)}]
    for _ in range(swaps - 1):
        start = int(rng.integers(4))
        terms = {
            "side": str(rng.choice(["payer", "receiver"])),
            "notional": 1e6 * int(rng.integers(1, 11)),
            "fixed_rate": round(rng.normal(0.027, 0.003), 5),
            "start": quarter(start),
            "maturity": quarter(start + 4 * int(rng.integers(2, 10))),
        }
        trades.append(trades[0] | terms)
    dates = [quarter(count + 1) for count in range(QUARTERS)]
    return {key: DESK[key] for key in ("currency", "recovery", "discount", "rates", "credit")} | {
        "valuation_date": str(TODAY),
        "exposure": {"dates": dates, "flows_on_date": "excluded"},
        "trades": trades,
    }


def ore_trade(number: int, swap: dict) -> str:
    def leg(kind: str, pays: bool, years: float, terms: str) -> str:
        return f"""<LegData><LegType>{kind}</LegType><Payer>{pays}</Payer><Currency>EUR</Currency>
          <Notionals><Notional>{swap["notional"]}</Notional></Notionals>
          <DayCounter>A365F</DayCounter><PaymentConvention>U</PaymentConvention>
          <ScheduleData><Rules><StartDate>{swap["start"]}</StartDate>
            <EndDate>{swap["maturity"]}</EndDate><Tenor>{12 * years:.0f}M</Tenor>
            <Calendar>NullCalendar</Calendar><Convention>U</Convention></Rules></ScheduleData>
          <{kind}LegData>{terms}</{kind}LegData></LegData>"""

    payer, rate = swap["side"] == "payer", f"<Rates><Rate>{swap['fixed_rate']}</Rate></Rates>"
    return f"""<Trade id="{number}"><TradeType>Swap</TradeType>
      <Envelope><CounterParty>THEM</CounterParty><NettingSetId>BOOK</NettingSetId></Envelope>
      <SwapData>{leg("Fixed", payer, swap["fixed_period"], rate)}
        {leg("Floating", not payer, swap["float_period"], f"<Index>{INDEX}</Index>")}
      </SwapData></Trade>"""


def ore_market(case: dict) -> dict[str, str]:
    """One curve with constant forward rates between pillars, and a flat hazard rate."""
    curve = qcva_pl.load_case(case).market.discount
    discounts = {
        f"DISCOUNT/RATE/EUR/CURVE/{TODAY + timedelta(365 * years)}": curve(years)
        for years in curve.times
    }
    hazard, recovery = "HAZARD_RATE/RATE/THEM/SR/EUR/30Y", "RECOVERY_RATE/RATE/THEM/SR/EUR"
    quotes = discounts | {hazard: case["credit"]["hazard_rate"], recovery: case["recovery"]}
    first_period = (date.fromisoformat(quarter(2)) - TODAY).days / 365
    first_fixing = (1 / curve(first_period) - 1) / first_period
    return {
        "market.txt": "".join(f"{TODAY} {name} {value}\n" for name, value in quotes.items()),
        "fixings.txt": f"{TODAY - timedelta(1)} {INDEX} {first_fixing}\n",
        # ORE gives a fixing the rate of the first date strictly after it. With a day's lag, that
        # is the date on which the coupon starts.
        "conventions.xml": f"""<Conventions>
          <IborIndex><Id>{INDEX}</Id><FixingCalendar>NullCalendar</FixingCalendar>
            <DayCounter>A365F</DayCounter><SettlementDays>1</SettlementDays>
            <BusinessDayConvention>U</BusinessDayConvention><EndOfMonth>N</EndOfMonth></IborIndex>
          <CDS><Id>CDS</Id><SettlementDays>0</SettlementDays><Calendar>NullCalendar</Calendar>
            <Frequency>Quarterly</Frequency><PaymentConvention>U</PaymentConvention>
            <Rule>Forward</Rule><DayCounter>A365F</DayCounter><SettlesAccrual>Y</SettlesAccrual>
            <PaysAtDefaultTime>Y</PaysAtDefaultTime></CDS></Conventions>""",
        "curves.xml": f"""<CurveConfiguration>
          <YieldCurves><YieldCurve><CurveId>CURVE</CurveId><CurveDescription/>
            <Currency>EUR</Currency><DiscountCurve/><Segments><Direct><Type>Discount</Type>
              <Quotes>{"".join(f"<Quote>{name}</Quote>" for name in discounts)}</Quotes>
            </Direct></Segments><InterpolationVariable>Discount</InterpolationVariable>
            <InterpolationMethod>LogLinear</InterpolationMethod>
            <YieldCurveDayCounter>A365F</YieldCurveDayCounter></YieldCurve></YieldCurves>
          <DefaultCurves><DefaultCurve><CurveId>THEM</CurveId><CurveDescription/>
            <Currency>EUR</Currency><Type>HazardRate</Type><DayCounter>A365F</DayCounter>
            <RecoveryRate>{recovery}</RecoveryRate><Quotes><Quote>{hazard}</Quote></Quotes>
            <Conventions>CDS</Conventions></DefaultCurve></DefaultCurves></CurveConfiguration>""",
        "today.xml": f"""<TodaysMarket><Configuration id="default"/>
          <DiscountingCurves id="default">
            <DiscountingCurve currency="EUR">Yield/EUR/CURVE</DiscountingCurve></DiscountingCurves>
          <IndexForwardingCurves id="default">
            <Index name="{INDEX}">Yield/EUR/CURVE</Index></IndexForwardingCurves>
          <DefaultCurves id="default">
            <DefaultCurve name="THEM">Default/EUR/THEM</DefaultCurve></DefaultCurves>
          </TodaysMarket>""",
    }


def ore_simulation(rates: dict, paths: int, seed: int) -> str:
    def constant(name: str, value: float) -> str:
        return f"""<{name}><Calibrate>N</Calibrate><{name}Type>HullWhite</{name}Type>
          <ParamType>Constant</ParamType><TimeGrid/><InitialValue>{value}</InitialValue></{name}>"""

    currencies = "<Currencies><Currency>EUR</Currency></Currencies>"
    # In days: ORE keeps the lengths that tenors have today, and months would change theirs.
    tenors = ",".join(f"{91 * (count + 1)}D" for count in range(QUARTERS))
    return f"""<Simulation>
      <Parameters><Grid>{QUARTERS},3M</Grid><Calendar>NullCalendar</Calendar>
        <DayCounter>A365F</DayCounter><Sequence>Burley2020SobolBrownianBridge</Sequence>
        <Seed>{seed}</Seed><Samples>{paths}</Samples></Parameters>
      <CrossAssetModel><DomesticCcy>EUR</DomesticCcy>{currencies}
        <BootstrapTolerance>0.0001</BootstrapTolerance><Discretization>Exact</Discretization>
        <InterestRateModels><LGM ccy="EUR"><CalibrationType>None</CalibrationType>
          {constant("Volatility", rates["volatility"])}
          {constant("Reversion", rates["mean_reversion"])}
          <ParameterTransformation><ShiftHorizon>0</ShiftHorizon><Scaling>1</Scaling>
          </ParameterTransformation></LGM></InterestRateModels>
        <InstantaneousCorrelations/></CrossAssetModel>
      <Market><BaseCurrency>EUR</BaseCurrency>{currencies}
        <YieldCurves><Configuration><Tenors>{tenors}</Tenors>
          <Interpolation>LogLinear</Interpolation></Configuration></YieldCurves>
        <Indices><Index>{INDEX}</Index></Indices></Market></Simulation>"""


def ore_files(case: dict, paths: int, seed: int) -> dict[str, str]:
    def parameters(**values: object) -> str:
        return "".join(f'<Parameter name="{k}">{v}</Parameter>' for k, v in values.items())

    # No cube is written, the log holds errors alone, and QuantLib's notifications are off.
    setup = parameters(
        asofDate=TODAY,
        inputPath=".",
        outputPath=".",
        logFile="log.txt",
        logMask=7,
        nThreads=1,
        observationModel="Disable",
        marketDataFile="market.txt",
        fixingDataFile="fixings.txt",
        conventionsFile="conventions.xml",
        curveConfigFile="curves.xml",
        marketConfigFile="today.xml",
        portfolioFile="portfolio.xml",
        pricingEnginesFile="engines.xml",
    )
    shared = parameters(active="Y", baseCurrency="EUR")
    simulation = parameters(simulationConfigFile="simulation.xml", pricingEnginesFile="engines.xml")
    trades = "".join(ore_trade(*each) for each in enumerate(case["trades"]))
    return ore_market(case) | {
        "portfolio.xml": f"<Portfolio>{trades}</Portfolio>",
        "simulation.xml": ore_simulation(case["rates"], paths, seed),
        # The fallback stands in for a swaption market, which a model that is given never reads.
        "engines.xml": """<PricingEngines><Product type="Swap"><Model>DiscountedCashflows</Model>
          <ModelParameters/><Engine>DiscountingSwapEngine</Engine><EngineParameters/>
          </Product><GlobalParameters><Parameter name="AllowModelFallbacks">Y</Parameter>
          </GlobalParameters></PricingEngines>""",
        "netting.xml": """<NettingSetDefinitions><NettingSet><NettingSetId>BOOK</NettingSetId>
          <ActiveCSAFlag>N</ActiveCSAFlag></NettingSet></NettingSetDefinitions>""",
        "ore.xml": f"""<ORE><Setup>{setup}</Setup><Analytics>
          <Analytic type="simulation">{shared}{simulation}</Analytic>
          <Analytic type="xva">{shared}{parameters(csaFile="netting.xml", cva="Y")}</Analytic>
          </Analytics></ORE>""",
    }


def cpu_seconds(folder: Path, *arguments: str) -> float:
    """The user and system time of a new Python process, held to one thread."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(done.stderr)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def run_ore(case: dict, paths: int, seed: int) -> tuple[float, float]:
    """ORE's CVA, and the seconds that its process took."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in ore_files(case, paths, seed).items():
            (folder / file).write_text(text)
        seconds = cpu_seconds(folder, "-c", RUN_ORE)
        # ORE logs a failure, and exits as if all were well.
        if not (folder / "xva.csv").exists():
            sys.exit(f"ORE gave no CVA:\n{(folder / 'log.txt').read_text()}")
        header, netting_set, *_ = (folder / "xva.csv").read_text().splitlines()
        return float(netting_set.split(",")[header.split(",").index("CVA")]), seconds


def our_seconds(case: dict, paths: int) -> float:
    with tempfile.TemporaryDirectory() as name:
        Path(name, "case.json").write_text(json.dumps(case))
        command = ["-m", "qcva_pl", "classical", "case.json", "--paths", str(paths)]
        return median(cpu_seconds(Path(name), *command) for _ in range(TIMINGS))


def check_agreement(ore_cvas: tuple[float, ...], ours: ClassicalResult) -> None:
    gap, error = mean(ore_cvas) - ours.cva, np.hypot(stats.sem(ore_cvas), ours.std_error)
    print(f"  ORE's mean CVA differs by {gap / ours.cva:+.3%}, ± {error / ours.cva:.3%}")
    if abs(gap) > stats.t.ppf(0.995, len(ore_cvas) - 1) * error + CONVENTIONS_GAP * ours.cva:
        sys.exit("The two CVAs disagree, so their times cannot be compared.")


def matching_paths(case: Case, paths: int, target: float) -> tuple[int, float]:
    """Our paths, doubled until their error is within the target, and that error."""
    while (error := stdev(sampled_cva(case, paths, seed=s).cva for s in OUR_SEEDS)) > target:
        paths *= 2
    return paths, error


def compare(swaps: int) -> None:
    document = book(swaps)
    case = qcva_pl.load_case(document)
    start = time.process_time()
    converged = sampled_cva(case, CONVERGED)
    our_path = (time.process_time() - start) / CONVERGED
    print(f"Swaps: {swaps}. Our converged CVA is {converged.cva:,.2f} ± {converged.std_error:.2g}")

    ore = {}
    for paths in ORE_PATHS_BY_SWAPS[swaps]:
        cvas, seconds = zip(*(run_ore(document, paths, seed) for seed in ORE_SEEDS), strict=True)
        check_agreement(cvas, converged)
        ore[paths] = stdev(cvas), median(seconds)
    ore_start = median(run_ore(document, ORE_FEWEST, 1)[1] for _ in range(TIMINGS))
    most = max(ore)
    ore_path = (ore[most][1] - ore_start) / (most - ORE_FEWEST)
    print(f"  Start-up: ORE {ore_start:.2f} s, ours {our_seconds(document, OUR_FEWEST):.2f} s")
    print(f"  Each further path: ORE {1e6 * ore_path:,.0f} µs, ours {1e6 * our_path:.1f} µs")

    our_paths = OUR_FEWEST
    for paths in (FEW_PATHS, MANY_PATHS):
        scaled = ore[most][0] * most / paths, ore_start + ore_path * (paths - ORE_FEWEST)
        ore_error, ore_seconds = ore.get(paths, scaled)
        our_paths, our_error = matching_paths(case, our_paths, ore_error)
        seconds = our_seconds(document, our_paths)
        print(
            f"  ORE {paths:5,} paths, error {ore_error / converged.cva:.4%}, {ore_seconds:6.2f} s"
            f" ({'measured' if paths in ore else 'scaled'});"
            f" ours {our_paths:5,} paths, error {our_error / converged.cva:.4%}, {seconds:.2f} s;"
            f" ORE / ours {ore_seconds / seconds:.3g}"
        )


if __name__ == "__main__":
    if find_spec("ORE") is None:
        sys.exit(f"ORE is not installed.\n\n{__doc__}")
    with one_thread():
        for swaps in ORE_PATHS_BY_SWAPS:
            compare(swaps)
