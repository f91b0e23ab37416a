"""Every tolerance, cut-off and cost of the search, with its reason.

None of them can change a verdict, since the search only proposes. A poor value costs time, or gives `unknown`.
"""

from fractions import Fraction

SECOND = 1_000_000
"""The unit of work is about a microsecond."""


class Cost:
    """The work of an operation: a fixed part, and a rate for each of its sizes.

    `python -m benchmarks work` compares the work that each engine counts with the time that it takes.
    """

    def __init__(self, fixed: float = 0, **rates: float) -> None:
        self.fixed, self.rates = fixed, rates

    def __call__(self, **sizes: float) -> float:
        work = self.fixed
        for name, size in sizes.items():
            work += self.rates[name] * size
        return work


# The range of floats

TINY = 1e-300  # added to a divisor that may be zero; a product below it may have underflowed
UNDERFLOW = 1e-280  # more than a long sum of products can lose by underflow
NEGLIGIBLE = 1e-100  # a size that stands in for zero, and whose square is still a float
HUGE = 1e120  # a run beyond it is dropped, while its squares are still floats
MOST_EXPONENT = 900  # powers of two up to it leave room to multiply and add
MOST_FLOAT_BITS = 330  # a model's numbers must be within 1e±99, so that products of three are floats

# Rounding, relative to the size of the terms

EPSILON = 2.0**-52  # the rounding of one addition
ROUNDING = 1e-15  # the rounding of a number that was converted and scaled
PRODUCT_ROUNDING = 1e-14  # the rounding of one inner product
NOISE = 1e-12  # in a simulated run or a dual solution, a smaller slack is a tie and a smaller dual is zero
SETTLED = 1e-11  # an iteration that moves less has converged, and a simple rational this near is meant
STAR_ERROR = 1e-10  # the error of a star set after thousands of moves
FLAT = 1e-6  # a set that is thinner than this, for its distance from 0, is given this width

# Linear programs in floats, on rows that are scaled to 1

LP_TOLERANCE = 1e-9  # the solver's own: a smaller slack is an equation, and a smaller entry is zero
LP_TIE = 1e-8  # a slack that the solver's tolerance on several rows may explain
RELAXATION = LP_TIE / 100  # keeps a flat region from looking empty to the solver
LP_DOUBT = 1e-7  # a slack that is still worth an exact look
LP_CLEAR = 1e-6  # a slack that no tolerance explains, so that no exact look is taken
LP_INFINITY = 1e9  # stands in for no bound where a finite optimum is needed
MOST_PIVOTS = 20_000  # a solution cannot be interrupted

# Exact linear programs

MOST_FOR_VERTICES = 4  # in up to this many variables, keeping the vertices is quicker than loading the solver
FEW_VARIABLES = 8  # up to here an exact program costs little more than one in floats
MOST_EXACT_VARIABLES = 40  # the time grows as the fourth power, and beyond this is seconds
LONGEST_EXACT_PROGRAM = 0.4 * SECOND  # it cannot be interrupted, so a longer one is not begun

# Settings: shared

ENTRIES_AT_ONCE = 200_000  # keeps a temporary array in the cache
MOVES_TO_DOUBLE = 20  # after this many moves, a program's numbers make it twice as slow
BALANCING_ROUNDS = 30  # rounds of scaling rows and columns in turn; only powers of two are needed
FIRST_BINDING_ROWS = 20  # this many rows join a path's program at once, and later half as many as it has
FLOAT_DIGITS = 14  # the digits to which a computed float is trusted
REMEMBERED = 4  # the most moves by which states are told apart
SAMPLE_SWARM = 16  # this many runs are enough for a first guess at the reach set
MOST_DENSE_ENTRIES = 30_000  # a smaller matrix is quicker dense, and spares importing scipy
SPARSE_SHARE = 5  # a sparse product pays if one entry in this many is filled
MOVES_AT_ONCE = 256  # this many moves are simulated between two calls of `spend`
SWITCHING_RATE = 0.05  # how often a pulled-back direction changes its step
MOST_FOR_PRINCIPAL_AXES = 30  # beyond this many states, they cost a swarm more than its step
LEAST_GROWTH = 1e-5  # a swarm whose extent grows by less is taken to stand still
LEAST_BOUND = 1e-3  # a bound of 0 has no size of its own by which to tell a tie
WANDERING_STEPS = 3000  # a run that is still going then is taken to be endless
WANDERING_PRODUCTS = 600_000  # keeps the runs behind the warnings to a tenth of a second
AT_REST = 1e-7  # a run that comes back this near to a state is taken to repeat
MOST_DEAD_ENDS = 64  # the polyhedra kept for a mode, since each move may multiply them

# Settings: replay

LONG_REPLAY = 0.02 * SECOND  # a run keeps exact replay unless an enclosure saves the checker this much
ROOM_BITS = (100, 400, 1600, 6400, 25_600)  # each rung resolves slacks down to 2 to the minus this
ERROR_MARGIN_BITS = 16  # floats may underestimate the norms of long products
BLOCK_ERROR_BITS = 8  # the errors of all blocks' matrices raise the bound by about 2 to the minus this

# Settings: portfolio

NEAR_MEMORY_LIMIT = 0.85  # the rest is left for writing and checking what was found
WORTH_A_PROCESS = 1.5 * SECOND  # a second process takes about half a second to start
WARNINGS_WORK = 0.8 * SECOND  # the budget of all questions behind the warnings, dead ends apart
QUESTION_WORK = 0.4 * SECOND  # the budget of one of them
DEAD_END_SHARE = 0.25  # this share of a long search's work may go into looking for a dead end
BRANCHING_STEPS = 16  # up to here horizons only double
CHEAP_RUNG = 0.15 * SECOND  # after a horizon that took less, the next is eight times as long
LONGEST_RUNG = 100_000  # a longer horizon says little more, and delays the end of a hopeless search
RUNG_WORK = 1.5 * SECOND  # the budget of a gain or a horizon, beyond four times what the last took
MOST_RUNG_WORK = 10 * SECOND  # the largest budget of a horizon
GAIN_RUNGS = 6  # this many halvings bring the gain within 2 % of the highest that is easy to prove
LATE_SHARE = 0.25  # an engine that is unlikely to win keeps this part of its share
MANY_PIECES = 6  # with more steps to choose from, polyhedra need many rows
LONG_BITS = 30  # exact pre-images and cuts grow by a coefficient's bits at each step

# Settings: cases

FEW_CASES = 200  # up to here every combination of the pieces that were seen is a case, seen or not
MOST_CASES = 2000  # no engine could prove anything about more
MOST_CONVEX_ROWS = 500  # a sum of absolute values that needs more rows is divided into cases instead
SIGHTING_RUNS = 64  # this many runs cost little more than one
SIGHTING_MOVES = 300  # a piece that is first met later is found by the engines, at the price of a new start
SIGHTING_WORK = 0.1 * SECOND  # a large model is simulated for fewer moves
MOST_SIGHTING_VARIABLES = 3000  # the simulation keeps dense matrices, so a larger model gets every case
WITNESS_DIGITS = 40  # the end of a long run is shortened to this, if that leaves room for the last inputs
CASES_SHARE = 8  # the engines of a plan have about this share between them
ALL_CASES_START = 0.3 * SECOND  # by then the engines have had a few seconds for the cases that were seen
SIGHTING_COST = Cost(60, parts=35, products=0.0005)  # one move of the simulated runs
CASE_COST = Cost(100, entries=8)  # testing the rows of a case

# Settings: backward

MOST_BACKWARD_STATES = 12  # a box then has thousands of vertices
FENCE_STEPS = 25  # a side that runs still push three times later is left open
MOST_HOLES = 5000  # checking takes the square of a mode's holes
MOST_HOLE_BITS = 6000  # numbers that still grow by then will not stop
MOST_VERTICES = 600  # one more row takes their square, and cannot be interrupted
MOST_HALFSPACES = 400  # eliminating an input may square their number

# Settings: cells

NORMAL_BITS = 30  # a facet that floats propose is rounded so that its products fit in 64 bits
MOST_TIMES = 500  # under a longer horizon the cells of all time are taken, unless they leave the grid
# Beyond this gain, filling at gain 1 looks for runs too: no level finds one that needs it all.
NEARLY_ONE = Fraction(999, 1000)
MOST_HELD = 3000  # this many hits may wait to be filled, which spares later paths the same hits
MOST_GRID_STATES = 6  # each level multiplies the cells by two for each state
GRID_GUESS_STEPS = 500  # this many repeats of a stable step give a first grid, which can grow
DECAYED = 1e-3  # a power of A this small adds nothing to a first grid
SIFTED_AT_ONCE = 2000  # this many corners are tested against one hull before it grows
WORD_PRODUCT = 0.0015  # the work of a product of 64-bit integers in an array
LONG_PRODUCT = 0.06  # the same for Python's integers
FAN = 8  # the boxes under each node of a tree of bounds
SCORES_AT_ONCE = 200_000  # keeps a table of scores in the cache
MOST_PIECES = 32  # one round cuts an end box into at most this many
FIRST_LEVEL = 3  # coarser grids seldom settle anything at gain 1
MOST_COPIES = 2**8  # a grid that has grown this much on one axis is taken to chase a diverging run
LATER_TRIES = 3  # after this many hits that give no run, the next level is tried
MOST_REFILLS = 12  # a level is filled again on a larger grid at most this often
PROBES = 8  # once the LP has confirmed this many hits in a row, it is asked only now and then
MOST_NORMALS = 400  # with more facets, a zonotope's cuts are learnt as they are needed
BOX_PROGRAM_SHARE = 0.75  # an exact program whose rows are mostly those of boxes takes few pivots
FIRST_BATCH = 64  # fewer boxes at once would waste the calls of numpy
DIVE_WIDTH = 8  # this many boxes go deeper together
MOST_STRIDE_NODES = 400  # with more sequences of moves, single moves are followed

# Settings: chain

PATIENCE = 8192  # this many steps are followed before asking whether more can help
CHECKER_UNITS = 10  # the units of its `work` limit that the checker uses in a microsecond
# Each rung of precision resolves gaps down to 2 to the minus this.
EXTRA_PLACES = (100, 400, 1600, 6400, 25_600)
MOST_MISSES = 32  # after this many times with neither a proof nor a run, the search for runs ends
LONGEST_WALK = 3e6  # the work of a chain in fixed point above the first rung, or with no proof in sight
ENVELOPE_ROOM = 0.002  # the checker's roundings raise its envelope by much less than this many bits
MOST_SQUARINGS = 26  # dynamics that have not contracted after 2^26 steps are taken not to
SIMULATED_REPEATS = 32  # this many leaps of an envelope are followed; the last bounds the rest
MOST_FINE_ENTRIES = 5_000_000  # a longer chain is followed only until its tail is known to seven digits
HUGE_GAIN = 1e12  # a critical gain above it is reported as none
TWIN_ERROR = 32 * EPSILON  # a twin's coefficients are off by this, so that its drift outweighs rounding
TWIN_MARGIN = 16  # a twin may drift little by chance
BETWEEN_PAUSES = 0.01 * SECOND  # the work that an engine may do without calling `spend`
SERIES_ERROR = 2.0**-13  # keeps an invariant envelope well within its room
POWER_ERROR = 1e-3  # a power of A in floats that is less sure is computed in integers
MOST_LINKS = 1 << 21  # a longer chain would pass the checker's limit on work
FREE_SQUARINGS = 3000  # the checker's work on squarings that is never worth saving
USUAL_PLACES = 150  # the precision at which costs are compared before the true one is known
STALLED_WINDOWS = 10_000  # a slack that needs this many more windows to reach 0 is not followed
LENGTHS_TRIED = 200  # this many lengths for a tail make a chain at most half a percent too long

# Settings: falsify

MOST_STEERINGS = 12  # this many guided swarms may follow each broad one
LEAST_PROGRESS = 0.9  # a near miss is followed up only if it is this share of the one before
SWARM_ROUNDS = 14  # every second round doubles the swarm, from 32 runs to 1024
LOOSENESS = 0.05  # the share of its spread by which a swarm may miss a thin guard
SWARM_SCORES = 20_000_000  # bounds depth times the square of the size, and so a round's time
BATCH = 32  # for a small model, this many runs at once cost little more than one
LATE_PART = 0.8  # a late miss is taken from this share of a run on
IMPROVEMENTS = 3  # each run is improved this often by its costate; once is enough if its path stays
FIRST_DEPTH = 32  # the steps of the first runs; each further round has four times as many
BATCH_ENTRIES = 10_000_000  # bounds the memory of a batch of runs, whose states are all kept
LEAST_FURTHER = 0.02  # longer runs are tried while they extend the reach by this share
BATCH_MOVES = 32  # this many moves of a batch are made between two calls of `spend`

# Settings: forward

DIRECTION_BITS = 40  # a learnt direction is rounded more finely than a star's error
MOST_ROWS_FOR_ONE_HIT = 6  # a region that needs more to exclude a hit is split instead
MOST_LOOSENING = 20  # a region's box grows by at most this many times its width
LIKE_TIGHTNESS = 100  # cuts whose gaps are within this factor are taken by bisection, which needs few rows
LEAST_SPREAD_FOR_SIDES = 10.0  # the sides of the box below ask for more, or boxes would keep shrinking
LEAST_SPREAD = 0.2  # a break's box stands off the runs by this many radii; a tighter cut becomes a row
MOST_SPREAD = 500.0  # a wider box would need longer multipliers
MOST_DENSE_STATES = 400  # a step with dense matrices then takes milliseconds
EFFORT_ON_TIES = 0.05 * SECOND  # the budget of an exact look whose failure costs only a branch
EFFORT_ON_UNSAFE_SETS = 3 * SECOND  # the budget of an exact look whose failure costs the proof
TIE_PAUSE = 16  # a guard whose ties keep passing is looked at exactly once in this many
HISTORY = 16  # the most steps by which branches are told apart; each split looks one further back
BREAK_WORTH = 160  # a break costs the checker as much as pulling back this many moves for each state
MOST_LEAPING_STATES = 12  # up to here the checker composes the repeats of a move that has no inputs
LEAP_SHARE = 0.15  # such a repeat only lengthens the numbers, which costs this share of a move
LEAST_BATCH = 8  # a step that has repeated this often is likely to go on, and is taken in batches
MOST_BATCH = 64  # a longer batch saves no more calls of numpy that matter
EXACT_CUT_SHARE = 0.3  # a cut by a clock has one row, and is cheaper to check
MEASURED_MEMBERS = 7  # this many members give a merge its axes; the others need only fit
LEAST_ROOM = 100 * STAR_ERROR  # a region's row clears its members by this share of its terms
BOUND_BITS = 36  # a region's bound is rounded more finely than its least room
LEAST_WIDTH = 1000  # a state counts as wide in a merge if it spans this many times its least room
AXIS_BITS = 24  # a principal axis need not be exact
MERGE_ROOM = 2e-3  # a new region clears its members by this share of its width
MOST_ROWS_FOR_EACH_STATE = 12  # a region with more is not widened, and gains none for a guard
WEIGHT_BITS = 44  # a multiplier is rounded far more finely than a star's error
LEAST_HEIGHT = 4  # a tree is broken only where at least this many moves lie below
WIDEST_WINDOW = 1024  # the steps within which switching runs are merged, if the dynamics never settle
DEFERRED_NODES = 1000  # this many nodes are grown before endless jumps get their turn
NARROWEST_WINDOW = 8  # a narrower one merges too few runs to pay
MOST_NODES_WITHOUT_HORIZON = 20_000  # regions that have not closed by then seldom do
MOST_NODES = 2_000_000  # a larger certificate would pass the checker's limits
LEAST_STEPS_LEFT = 32  # nearer to the horizon, a fresh region does not pay
SPARE_CONSTRAINTS = 16  # this many are let in before redundant ones are sought
MOST_CONSTRAINTS = 100  # a star with more gets a region of its own
MOST_BRANCHES = 12  # more branches at one time are merged
WIDENED_BELOW = 0.02  # a region that moves by less than this share of its width is widened
LOCAL_MOVES = 2  # a tie mostly comes from the guards just passed, so those are tried alone first

# Semidefinite programs in floats, on matrices that are scaled to about 1

MOST_INTERIOR_STEPS = 60  # a program that has a solution takes 10 to 30
OPTIMALITY_GAP = 100  # times the tolerance: only the inequalities matter to a proof
LEAST_SUPERNODAL_SIZE = 8  # from this size of matrix on, faer factorises faster than QDLDL

# Settings: quadratic

MOST_QUADRATIC_STATES = 60  # finding what the rows can see is exact, and takes the cube of the states
MOST_VIEWED = 24  # a step of the solver takes the sixth power of the observable states
MOST_SUBSPACE_BITS = 1500  # a subspace with longer numbers is seldom smaller than the axes' own
MOST_PLACES = 400  # each has its own quadratic rows
MOST_PATHS = 10_000  # each is a leaf of the certificate, and most are an inequality on every rung
LONG_TRANSIENT = 12  # the places of a shorter one can afford a ladder each
LONG_PERIOD = 3  # in a shorter cycle, a rung for each step is tighter and hardly dearer
MOST_JITTER = 2  # a rung for each cycle is loose if their lengths differ by more than this factor
CLOUD_RUNS = 48  # this many runs at once cost little more than one
CLOUD_STEPS = 64  # the first steps of a cloud; each further round doubles them
CLOUD_GROWTH = 1.25  # a round that widens a cloud by less is the last
MOST_CLOUD_STEPS = 4096  # a quarter of a second; a slower model makes do with rough coordinates
RATE_WINDOW = 256  # a power of two; over more steps, rounding would hide the decay of a fast loop
THINNEST = 0.03  # a cloud is taken to be this thick, for its width, in every direction
FRAME_BITS = 6  # coordinates need only be roughly round, and their bits go into every quadratic row
MOST_PAIRED = 8  # of up to this many rows, the product of every two gets a multiplier
FACING = -0.9  # the product of two rows with a lower cosine bounds a slab, or nearly
NEARLY_UNDAMPED = 1e-3  # a mode that decays less at each step is given an exact Lyapunov function
MOST_FOR_LYAPUNOV = 14  # the equation is exact, and has half the square of this many unknowns
LADDER_ROOM = 5e-4  # the share of a cloud's radius that room for rounding costs at first
ROOM_FACTOR = 16  # room is cut by this if it is what is missing, and raised by it if rounding fails
ROOM_PRICE = 16  # a shortfall within this many times the room may be due to it
LEAST_LADDER_ROOM = 1e-6  # less is within the solver's noise
MOST_LADDER_ROOM = 0.6  # more would cost the whole margin
ROOM_FOR_SOLVER = 0.005  # the share of the room that is the solver's tolerance, which it takes as relative
CAREFUL_SHARE = 0.001  # the same, times the least share of a rung, once a solution has failed its test
ROOM_KEPT = 0.1  # the share that must be left after rounding, far above the error of a float eigenvalue
# Solutions are rounded to these shares of the room in turn; a coarser one makes a shorter certificate.
ROUNDING_UNITS = (2.0**-3, 2.0**-8, 2.0**-14, 2.0**-22)
SHARE_BITS = 4  # the multipliers of rungs need not be fine, and appear in every refutation
RATE_SHARES = (0.75, 0.25, 0.06, 0.01)  # of the simulated rate; switching may leave far less than it shows
RATE_FACTOR = 1.4  # the bound is flat within this factor of the best rate
MOST_RATE = 0.9  # a faster one gains nothing
FIRST_RUNGS = 6  # fewer seldom gain much on one ellipsoid
RUNG_FACTOR = 3  # all shorter ladders together then cost half of the last
STRIDE_FACTOR = 4  # the bound is flat within this factor of the best stride
MOST_RUNGS = 500  # by then the S-procedure's own loss is all that is left
MOST_INTERIOR_STEP = 0.12 * SECOND  # such a program takes 400 MB, and a second to set up without a pause
LEAST_NARROWING = 0.1  # a change of shape that closes less of the shortfall is not repeated
STALLED_CLIMB = 3  # longer ladders together gain less than this many times what the last one did
FIRST_NARROWING = 0.3  # in radii of the cloud, what the first rungs usually gain
HOPELESS_SHORTFALL = 1e3  # such a solution is the solver's way of saying that there is none
FENCES_ALIKE = 0.995  # directions with a larger cosine share a fence
FENCE_BITS = 12  # a fence is rounded outwards to this many bits of the cloud's width
FENCE_SWEEPS = 3  # guards pass their bounds on within a few moves; later sweeps gain little
LEAST_PLACE_WIDTH = 0.4  # of the whole cloud's; a place's own share of it may be too small to judge by
WIDENING_TO_LIMIT = 1.5  # an unsafe set that is further off than this gives too loose a fence
# Steps unrolled, scope, widening, and delay in rungs. Hard saturation needs tight fences, and a slow loop loose ones.
FENCINGS = (
    (0, "NONE", 0.0, 0),
    (0, "GUARDS", 0.3, 15),
    (3, "GUARDS", 0.3, 18),
    (0, "AXES", 0.5, 35),
    (3, "GUARDS", 0.1, 40),
    (0, "GOALS", 1.5, 50),
    (0, "GUARDS", 1.2, 70),
    (10, "GUARDS", 0.3, 90),
    (0, "GUARDS", 0.06, 120),
    (0, "AXES", 0.12, 150),
)
NARROW_VIEW_DELAY = 25  # in rungs; leaving out guards seldom helps unless the whole view has failed

# Settings: templates

MULTIPLIER_DIGITS = 12  # their rounding is far below the least room
MOST_EXACT_SWEEPS = 30  # bounds that still rise after this many have too little room
SHORT_BITS = 60  # a bound with a longer denominator is rounded up
# Added to each bound to absorb rounding; less is tried if an unsafe set is near.
ROOMS = (LP_DOUBT, RELAXATION, 0)
MOST_FOR_EQUALITIES = 24  # Karr's analysis is exact, and takes the fourth power of the states
SIMPLE_DENOMINATOR = 30_000  # a float this near a fraction with a smaller one is taken to mean it
DIRECTION_PLACES = 9  # a direction is rounded as finely as the solver's tolerance
MOST_PLANES = 4  # each may double a mode's regions
MOST_HISTORIES = 32  # the most sequences of moves by which a mode is divided
# A new direction must be this far from the others; less at each attempt, and more while a state has no bound.
FIRST_GAP = 0.01
SAMPLE_STEPS = (20, 100, 600)  # the depth of the sample for the first attempt, the next three, and the rest
MOST_ATTEMPTS = 40  # a division is refined at most this often
MOST_BOUNDS = 20_000  # each policy takes an LP for each bound of each region
MOST_DIRECTIONS = 1000  # a policy takes the square of a region's directions
MOST_TEMPLATE_STATES = 60  # with more, a polyhedron needs too many directions
HEAD_START = 0.1 * SECOND  # a simpler division works this long before the next begins
MOST_SWEEPS = 200  # for one policy, beyond two for each location; Newton's method needs far fewer
MOST_POLICIES = 10  # after this many improvements, new directions are sought
LEAST_DESCENT = 3e-3  # a policy that lowers no bound by this share is the last
MOST_TICKS = 3000  # each node of a division by clocks needs an LP for each unsafe set
MOST_LOCATIONS = 250  # each location of a division by clocks has its own directions
MOST_LIFTED_STEPS = 100  # checking a path's cuts takes the square of its length
NO_BOUND = 1e13  # a bound this many times a state's scale is as good as none
LEAST_GAP_KEPT = 0.02  # a bound is sought only this much of the way from the simulated runs
DAMPING = 1e-13  # keeps `I − M` regular where bounds copy each other round a cycle
MOST_DENSE_BOUNDS = 500  # a policy on more bounds is solved as a sparse system
SERIES_TERMS = 300  # twice this many terms show which entries of a series diverge
DIVERGING = 0.95  # a series whose second half is this share of its first is taken to diverge

# Costs: shared

CONDENSING_COST = Cost(150, items=3)  # sorting a path's rows and moves
ARRAY_COST = Cost(60, entries=0.007)  # a few passes over an array
GRADIENT_COST = Cost(20, moves=6, products=0.0005)  # pulling rows back in floats
EXACT_PROGRAM_COST = Cost(150, entries=8, updates=1)  # each pivot of cddlib updates every entry
PULL_BACK_COST = Cost(60, entries=1, lengths=0.005)  # a row along a path, in integers that grow
CONVERSION_COST = Cost(20, entries=1.5)  # rows or an update, put into floats
ELIMINATION_COST = Cost(50, entries=3)  # an exact linear system, by flint
POLYTOPE_COST = Cost(20, entries=10)  # the box of some rows, and their floats
FIRST_SOLUTION_COST = Cost(400, lines=3, entries=0.4)  # setting up a program in floats, and solving it
NEXT_SOLUTION_COST = Cost(50, lines=0.7, entries=0.08)  # solving it again, from the last basis
REPLAY_COST = Cost(30, entries=0.2, bits=1e-4)  # one move of a run, in integers
BLOCK_COST = Cost(400, states=100)  # the checker's product of two blocks, in products of integers
FLOAT_BLOCK_COST = Cost(150, blocks=50, products=1 / 8000)  # the same for all of one depth, in floats
ROUNDING_COST = Cost(80, values=4)  # floats to short decimals
DENSE_PRODUCT_COST = Cost(0.7, entries=1 / 6000)  # a matrix times a vector
SPARSE_PRODUCT_COST = Cost(4, entries=1 / 800)  # the same, by scipy
DENSE_SOLUTION_COST = Cost(150, products=1 / 20_000)  # a linear system in floats
SPARSE_SOLUTION_COST = Cost(1000, rows=10, entries=1)  # the same, by sparse LU
SUCCESSORS_COST = Cost(90, steps=80, points=0.2, products=1 / 6000)  # a cloud under one move
CLOUD_COST = Cost(280, points=0.3)  # the extent and the directions of a cloud
SCORING_COST = Cost(70, scores=0.0016, products=0.0002)  # the furthest points of a cloud
CONE_SETUP_COST = Cost(35, entries=0.2)  # adding one matrix inequality, and testing it
CONE_COST = Cost(20, cones=9, squares=0.055)  # one step of the solver, by the squares of the cones' entries
SETUP_STEPS = 3  # setting up the solver takes as long as this many of its steps

# Costs: portfolio

CHECK_COST = Cost(5000, steps=100)  # writing and checking a certificate

# Costs: backward

ENTRY_COST = Cost(0.4, bits=1 / 900, squared=1 / 900**2)  # one entry of a combination; a gcd is quadratic
MEETING_COST = Cost(8, pairs=1 / 60, combinations=0.5)  # one step of the double description method
PREIMAGE_COST = Cost(30, combinations=4)  # pulling rows back through a move
REFUTATION_COST = Cost(200, rows=30)  # writing that a pre-image lies in a hole
# The span and the facets of a pre-image, and the tests against earlier ones that fail at once.
HOLE_COST = Cost(60, holes=0.1, incidences=0.15, tests=3, combinations=0.4)
INCLUSION_SHARE = 0.25  # an inner product has no gcd, and takes this share of a combination

# Costs: cells

DIVIDING_COST = Cost(95, boxes=0.3)  # one round of cutting boxes by others
JOINING_COST = Cost(70, entries=0.16)  # joining neighbours along one axis
FLOAT_HULL_COST = Cost(280, corners=0.35)  # a convex hull, by qhull
FACETS_COST = Cost(40, entries=0.3)  # a hull's facets as an array
VERTEX_COST = Cost(30, products=0.14)  # one more point of an exact hull
SCORES_COST = Cost(85, products=1.6)  # boxes against a table of cuts
PAIRS_COST = Cost(42, pairs=0.036, products=0.3)  # one layer of pairs of boxes
NARROWING_COST = Cost(230, boxes=0.3, products=4.5)  # shrinking end boxes to what the cuts allow
RANKING_COST = Cost(115, boxes=0.7)  # putting boxes in order
GRID_CUT_COST = Cost(100, states=17, entries=7)  # a cut, exactly, in units of cells
TABLE_COST = Cost(105, cuts=20)  # cuts as integers, at one level and gain
STRIDE_COST = Cost(100, entries=20)  # a stride's matrix and its rank

# Costs: chain

DRIVE_COST = Cost(50, states=25, entries=12)  # what one step adds to each state, exactly
LEAP_COST = Cost(20, products=1)  # an envelope through one leap, in logarithms
GOAL_COST = Cost(40, entries=0.05)  # a combination of unsafe rows, and the states that matter to it
FLOAT_LINK_COST = Cost(entries=1 / 60)  # the errors of one link
# Two integers multiplied, and added to a sum.
INTEGER_PRODUCT_COST = Cost(0.06, bits=1 / 12_000, squared=1 / 700_000)
SPARSE_SQUARE_COST = Cost(1500, products=0.01)  # the square of a sparse matrix and of its twin
DENSE_SQUARE_COST = Cost(80, products=1 / 8000)  # the same, dense
WALK_COST = Cost(50, entries=1, states=20)  # setting up a chain in fixed point
LINK_COST = Cost(5, entries=1, states=8)  # a link in fixed point; the rates are in products of integers

# Costs: falsify

COSTATE_COST = Cost(10, products=0.002)  # one move of a direction, backwards
BATCH_MOVE_COST = Cost(75, products=0.00027)  # one move of a batch of runs
BATCH_COSTATE_COST = Cost(19, products=0.00014)  # one move of a batch of costates

# Costs: forward

BREAK_COST = Cost(400, claims=2)  # the box of a region that breaks a long path
NEW_ROW_COST = Cost(60, states=3)  # a row of a region, rounded and made exact
ROW_SUM_COST = Cost(60, claims=1)  # meeting cuts by sums of a region's rows
EIGENVALUES_COST = Cost(100, products=0.01)  # the eigenvalues of a dense matrix
REGION_COST = Cost(400, entries=3, cuts=12)  # a merged region and its members' landings
EXTENT_COST = Cost(120, entries=0.01, products=0.0005)  # a star's support over its box
CARRYING_COST = Cost(30, claims=0.1, products=1 / 3000)  # the cuts of a tree, up one node
WRITING_COST = Cost(4, cuts=6)  # cuts in floats, as fractions
NODE_COST = Cost(85, conditions=5, entries=0.003, products=7e-5)  # a star, tested and moved on
BATCHED_NODE_COST = Cost(35, conditions=4)  # the same, if its star and its ranges come from a batch
SPLIT_COST = Cost(100, regions=5)  # dissolving a region and those after it

# Costs: quadratic

PLACE_PATH_COST = Cost(20, rows=10)  # a path with a few more rows, tested against the discrete states
SUBSPACE_COST = Cost(100, entries=5)  # the exact image of a subspace under one map
PASSAGE_COST = Cost(100, moves=60, rows=10)  # an edge in floats, and in the frame's coordinates
CLOUD_STEP_COST = Cost(50, entries=0.002)  # one step of all runs
LYAPUNOV_COST = Cost(100, entries=10)  # an exact Lyapunov equation, written and solved
PRODUCTS_COST = Cost(250, entries=0.02)  # an edge's products and forms, as packed matrices
QUADRATIC_ROW_COST = Cost(150, entries=15)  # a form made exact, and written on the states

# Costs: templates

SNAPPING_COST = Cost(bounds=40)  # floats to the simple rationals near them
FRACTIONS_COST = Cost(5, products=4)  # a sum of products of fractions
SPAN_COST = Cost(200, products=3)  # the exact image of a subspace
POLICY_COST = Cost(35, entries=0.0005)  # an edge's cuts at some bounds
EDGE_COST = Cost(20, rows=0.1)  # a path with a few more rows
EXCLUSION_COST = Cost(30, rows=5, entries=15)  # whether a few rows contradict each other
COMPARING_COST = Cost(60, directions=1)  # a direction against those followed before
DIRECTION_COST = Cost(states=40)  # a direction made exact, and added to a template
TERM_COST = Cost(8, entries=0.005)  # one term of a sparse series

# Flows

MOST_DENSE_FLOW = 120  # up to this many states, eigenvalues and dense products cost less than sparse ones
POWER_ROUNDS = 100  # of the power iteration, after as many that let the fastest motion take over
RADIUS_ROOM = 1.05  # the power iteration comes to the spectral radius from below

# Norms of flows

FEW_COUPLED_STATES = 64  # up to here a dense Lyapunov function is cheap to check, and it ends chains early
MOST_COUPLED_STATES = 600  # beyond it, checking a dense one takes minutes
MOST_SQUARE_PRODUCTS = 2e8  # the same limit, for the squares of a sparse one
INVERSE_ROUNDS = 12  # of inverse iteration, which need only come within a factor of two
DECAY_RUNGS = 24  # decay rates that are tried, each a quarter of the one before
MOST_NORM_GROWTH = (8, 64)  # multiples of the room for a last try; each unit costs the checker a bit or two
# what 15 digits lose in a square's weight and its two factors, with the floats' own error
NORM_ROUNDING = 3e-14
FACTOR_COST = Cost(150, entries=0.05, products=0.0005)  # sparse LU factors
SHAPE_COST = Cost(2500, entries=0.1, products=0.01)  # testing one proposal for a norm
DENSE_NORM_COST = Cost(blocks=250, products=0.01)  # eigenvalues or Lyapunov's equation, on each block
DECIMAL_COST = Cost(numbers=4)  # turning floats into rationals

# Runs of flows

RUN_LINK = 4.0  # a link's length times the spectral radius: Taylor's terms then cancel under two digits
CHECKED_LINK = 16.0  # the same for the checker, whose integers cancel nothing; longer links save few terms
MOST_RUN_DEGREE = 400  # a series that has not converged by then has overflowed
KEPT_EXPONENTIALS = 256  # a run has few distinct durations, or so many that none comes again
RUN_ROOM_BITS = 24  # the error of a run stays this far below its least slack
TIE_BITS = 100  # the room of a run that floats show no slack for
CHORD_ROOM = 1.25  # floats ask for this much more slack along a flow than the checker does
MOST_CUTS = 200_000  # a run that needs more moves to keep to its invariant all but touches it
MOST_CUT_HALVINGS = 60  # a shorter part of a move is lost in the rounding of its state
MOST_GRID_BITS = 256  # a finer grid is not worth the polynomial states that it would keep exact
MOST_EXPONENTIAL_STATES = 600  # beyond this, one exponential takes the checker many minutes
CHEAP_EXPONENTIAL = 0.1 * SECOND  # below this it is not worth looking for a norm
NORM_GROWTH = 4.0  # over a whole run, a norm may grow by e to this power more than the plant
EXPONENTIAL_COST = Cost(150, products=1 / 600)  # one dense exponential in floats
RUN_MOVE_COST = Cost(15, signals=15)  # one move of one run, apart from its products
SAMPLED_STARTS = 16  # the states of a run from which the degree of its links is chosen
FEW_FLOW_PIECES = 6  # a saturation and a sign: with so few, leaving pieces out gains less than it risks
SIGHTING_PARTS = 2  # simulated runs are seen this many times in the shortest period
# The last inputs put a run into an unsafe set by the first of these shares of each row's size that is possible.
LAST_INPUT_ROOM = (Fraction(1, 10**3), Fraction(1, 10**6), Fraction(1, 10**9), Fraction(1, 10**12), 0)
FIRST_DURATION_SHARE = 16  # the shortest duration that is tried is at most one in this many of the model's
FLOW_CHECK_COST = Cost(20_000, entries=60, products=0.1)  # writing and checking a proof about a flow
EXACT_RUN_BITS = 4000  # exact states of this length cost little more than rounded ones

# Ticks

MOST_TICK_STATES = 300  # each state has links over all the others, and the discrete model is dense
MOST_LAP_TICKS = 1000  # each tick of a lap is a mode, or lengthens the numbers of a step
MOST_PASSAGES = 32  # with more ways through a lap, stations keep the pieces from multiplying
MOST_TICK_SETS = 6000  # each unsafe set of the discrete model needs a proof of its own
MOST_TICK_LEVEL = 10  # the errors are then a millionth of the first ones
FREE_TICK = 0.5  # without jumps, a tick is this part of the slowest time constant, or of the fastest radian
FREE_TICKS = (8, 2000)  # without jumps, a duration has at least and at most about this many ticks
CLOUD_EVENTS = (128, 8192)  # the first and the last look at simulated magnitudes, which are only a guess
SLOWEST_SWITCHING = 1e-3  # of a simulated input, in each event; the fastest changes every other time
DIVERGENCE = 1e9  # no stable loop grows by this much in the second half of a simulation
MAGNITUDE_ROOM = 30  # magnitudes this far above simulation are easy to prove, and cost only a digit or two
FEW_MAGNITUDES = 8  # for up to this many states, a chain for each magnitude costs the checker little
MOST_MAGNITUDE_ROOM = 1e7  # floats must still see a hull's residual against such magnitudes
MOST_RAISES = 10  # a state that has broken its magnitude this often has grown by twenty digits
DURING_ROOM = 1.25  # leaves room in a tick's magnitudes for its links' charges
TICK_ACCURACY = 1e-8  # of a state's size; a loop may add up the errors of thousands of ticks
ERROR_ROUNDING = 1000  # a wide error interval may grow by this many times that, to get short ends
HULL_ACCURACY = 1e-3  # of a row's spread; a hull's error counts only once
HULL_GAP_SHARE = 0.03  # a coarse hull has fewer sets, and leaves the engines most of a wide gap
CONJUNCTION_ACCURACY = 0.03  # several rows lose more within a span than a coarse polynomial does
TAYLOR_REACH = 5  # a link of this many time constants loses two digits to cancellation
TAYLOR_ROUNDING = 1e-13  # the error of a Taylor link in floats, and what later links make of it
MOST_TAYLOR_DEGREE = 80  # by then the terms of any link that floats can follow are gone
FEW_TAYLOR_LINKS = 10  # a fast motion needs this many to die, so given links would save nothing
FITTED_DEGREES = (4, 8, 14)  # each is a least-squares problem, and higher ones gain little in floats
MOST_FITTED_UNKNOWNS = 1000  # a larger least-squares problem takes over a tenth of a second
LINK_GROWTH = 4  # links and spans lengthen by powers of this, so that few lengths are fitted
MOST_TICK_LINKS = 3000  # the checker follows each of them for each state
TICK_GRID_BITS = 50  # the grid of a tick's links is this much finer than its tolerance
MOST_HULL_DEGREE = 7  # beyond it, shorter spans give fewer unsafe sets
MOST_SPANS = 2000  # each gives several unsafe sets
SHORTEST_SPAN = 1e-14  # of a tick; floats cannot follow a plant that is stiffer
FADED = 1e-30  # a smaller part of the largest coefficient or size would only lengthen the numbers
MOST_TURN_INSTANTS = 32  # a faster oscillation is caught near its peak by chance
INVARIANT_LOOKS = 8  # a run is held against the invariant this much more often than the engines saw it
CLEAR_RUN = 1e-10  # a smaller relative slack may be the rounding of the held model, or an exact tie
CHAIN_FAVOUR = 8  # `chain` decides a linear loop, and the other engines are slow on so many unsafe sets
FEW_TICK_STEPS = 12  # beyond this horizon, a loop with pieces may have too many branches to follow
FIRST_RUN_WORK = 1.5 * SECOND  # the falsifiers win soon, or shorter holds are a better use of the time
OTHER_STATIONS = (4 * SECOND, 0.25)  # the start and the share of the second kind of stations
COMPOSING_COST = Cost(60, entries=0.6, bits=3e-4)  # a passage through one event, or to one unsafe set
LEAST_SQUARES_COST = Cost(300, products=2e-4)  # a factorisation, and two solutions

# The polynomial chain

# a Taylor link is this long, in units of the fastest motion; longer ones save little and lose digits
LINK_SPAN = 6
FLOAT_DEGREE = 38  # at which the terms of such a link are below the rounding of floats
GALERKIN_DEGREE = 10  # of a given link; it follows a motion to about 13 digits over twice its time constant
# a given link must be this much longer, to pay for its place in the certificate
GIVEN_GAIN = Cost(6, states=0.04)
LINK_ACCURACY = (1e-12, 1e-14)  # what a given link may miss, for its size: at first, and in later attempts
SAMPLES = (32, 256, 2048, 16384)  # instants on each link, in each attempt; each gains nearly two digits
MOST_FLOW_LINKS = 50_000  # checking them would take many minutes
MOST_SURVEY_ENTRIES = 6e7  # floats that are kept for one chain
LONGEST_LINK = 1e15  # the links of a polynomial flow double up to here
WINDOW_GROWTH = 1.25  # a chain is looked at again when it has grown by this factor
CHAIN_NOISE = 1e-13  # the error of a support function in floats, for the size of its terms
MOST_HALVINGS = 13  # of one link for its tests, which floats make on every piece
MOST_SIGN_HALVINGS = 20  # and for its integral, which needs only the pieces in which an input turns
MOST_GOALS = 200  # combinations of the rows of one unsafe set
CUTTING_ROUNDS = 60  # of the search for the best combination at one instant
MOST_EXACT_LINK_STATES = 40  # up to here a polynomial flow gets exact links, which can prove a tie
MOST_UNDAMPED_STATES = 60  # the exact conserved form of a larger plant takes many seconds at a stretch
MOST_UNDAMPED_SIZE = 60_000  # as does one with more entries times bits in its longest coefficient
UNDAMPED = 1e-7  # a real part below this, for the spectral radius, may be zero
LONG_UNDAMPED = 2000  # an undamped motion of more radians is bounded by its energy, even with a duration
DAMPED_SHARE = 1e-8  # the part of that bound which goes to the motions that die out
ESTIMATE_ACCURACY = 1e-8  # a supremum in floats stops when the tail can add no more than this
ESTIMATE_LINKS = 3000  # and in any case after this many links, if there is no duration
FLOW_LINK_COST = Cost(60, products=4, entries=0.002)  # one Taylor link in floats
GALERKIN_COST = Cost(500, entries=0.02)  # one solution for a given link
SAMPLING_COST = Cost(70, entries=0.01, products=0.0005)  # one link at its samples, or in Bernstein's form
EXACT_FORM_COST = Cost(2000, products=30)  # the exact norm of an undamped plant
