//! Every tuned number, with its reason. None of them can make a certificate false: they trade time, memory and the
//! accuracy of estimates. Counts of bytes, guards against rounding and the shapes of SIMD loops stay with their code.

/// Declares the fields together with their values. Those of one line share its comment.
macro_rules! policy {
    ($(#[$about:meta] $part:ident: $Part:ident { $(#[$doc:meta] $type:ty: $($name:ident = $value:expr),*;)* })*) => {
        pub(crate) struct Policy { $(#[$about] pub(crate) $part: $Part,)* }
        $(pub(crate) struct $Part { $($(#[$doc] pub(crate) $name: $type,)*)* })*
        pub(crate) const POLICY: Policy = Policy { $($part: $Part { $($($name: $value,)*)* },)* };
    };
}

policy! {
    /// Nanoseconds on a nominal machine. No clock is read, so that the choices are the same everywhere.
    cost: Costs {
        /// An entry of a dense design in a pass, which runs at the speed of memory.
        f64: dense_entry = 0.3;
        /// The same in 16 bits.
        f64: quantized_entry = 0.1;
        /// A sparse entry waits for a scattered load.
        f64: sparse_entry = 1.0;
        /// The same in a pass, whose vector lies in the cache or does not.
        f64: cached_entry = 0.6, scattered_entry = 1.5;
        /// What a pass spends on each row and each column besides.
        f64: line = 10.0;
        /// What an ascent spends on each sparse entry, and on each row.
        f64: visited_entry = 2.5, visit = 70.0;
        /// An operation of a matrix product, in `f64` and in `f32`.
        f64: double_flop = 0.012, single_flop = 0.006;
        /// An eigendecomposition, for each cube of its order. It has one thread.
        f64: eigen = 0.2;
        /// Weighting and packing a dense entry for the Hessian.
        f64: weighted_entry = 1.6;
        /// A pair of entries in a sparse row, when the Hessian is formed.
        f64: sparse_pair = 0.3;
        /// The share of a pass that each vector of a wide block still costs, on dense and on sparse rows.
        f64: dense_share = 0.25, sparse_share = 0.4;
        /// The same, for each row that it meets when the rows' products are formed.
        f64: sparse_product = 0.25;
        /// A byte of a preconditioner, each time that it is applied.
        f64: kept_byte = 0.05;
        /// The passes that refine a step from the n×n matrix: in `f64`, and in `f32`.
        f64: wide_passes = 2.0, single_passes = 4.0;
        /// A sparse entry for each of many probes, which form no sums.
        f64: sparse_probe = 0.2;
    }
    /// The elastic net and bounds.
    proximal: Proximal {
        /// A working set grows by at least so many variables, and at most by its own nonzeros, so that it doubles.
        usize: least_growth = 64;
        /// Along a path a variable joins once its extrapolated pull is within so many falls of λ of the threshold. Half that costs more passes.
        f64: foresight = 0.15;
        /// The same before there is a secant. The strong rule, 1, takes many that stay idle.
        f64: first_foresight = 0.4;
        /// A path of least squares goes by their Gram matrix with so many rows for each column, if that costs at most these passes a fit.
        f64: reduced_rows = 8.0, path_passes = 2.0;
        /// And so many over the exact rows, which the copies of the working columns and their Hessian would take.
        f64: copy_passes = 5.0;
        /// The share of the tolerance that is left for that matrix's rounding; and the least tolerance at which one fit tries it.
        f64: reduced_share = 0.5, reduced_gap = 1e-12;
        /// A secant predicts at most so many times its own length ahead.
        f64: longest_prediction = 1.5;
        /// A working set that may still lack variables is solved to this share of the whole gap.
        f64: inner_share = 0.01;
        /// And a whole one to this share of the tolerance, so that one pass usually certifies it.
        f64: inner_aim = 0.7;
        /// Idle variables leave once they are one in this many, since the Hessian is copied then.
        usize: idle_share = 16;
        /// A sparse column is a candidate if its gradient could reach this share of the threshold. The rest is for rounding.
        f64: candidate_share = 0.9;
        /// Candidates are taken ahead for a λ so many times smaller, since each taking reads the design.
        f64: candidate_lead = 4.0;
        /// Passes take the quantized copy where there are so many columns: of fewer, most come in at once.
        usize: quantized_columns = 256;
        /// And until the working set has this share of the columns. A higher one is no faster, and takes memory past twice the data.
        f64: quantized_share = 0.35;
        /// The share of the threshold that such a pass may be in error on average, since each column within that must join.
        f64: quantized_error = 0.1;
        /// So many steps on one working set show that `f32` is too coarse for it.
        usize: single_steps = 40;
        /// A robust loss's damping grows by this factor after a short step, and else shrinks by it, down to the least.
        f64: damping_factor = 4.0, least_damping = 1e-9;
        /// Without a factor a row's curvature is at least this share of its slope, so that no step moves it alone by more than 10.
        f64: least_curvature = 0.1;
        /// That halves with each step that gains less than this share of the loss, or the last steps would be slow.
        f64: quiet_gain = 1e-4;
        /// The most variables whose Hessian is formed: 128 MB. Beyond that its factor costs more than it saves.
        usize: largest_gram = 4000;
        /// It keeps room for one more variable in so many, since it is copied when it grows.
        usize: spare_share = 8;
        /// That Hessian may always have this many entries, and else this share of the design's. With its factor that takes the design's bytes.
        f64: slight_gram = 1e6, gram_share = 0.67;
        /// It is formed anew once the steps beyond the first at each λ have cost this share of that, or after a step this short.
        f64: renewal = 0.5, short_step = 0.2;
        /// The steps' worth of sweeps that a factor of sparse columns saves.
        f64: sweeps = 30.0;
        /// A subproblem without a factor ends when a sweep gains less than this share of all so far.
        f64: forcing = 2e-3;
        /// Sweeps within a sweep nest so deep. Without them text takes over ten times the work, and more depth gains nothing.
        usize: sweep_depth = 6;
        /// They may take it to so many times its own cost. A visit costs as much as so many entries of a column.
        f64: inner_sweeps = 3.0, visit = 20.0;
        /// A sweep asks ahead for so many entries of a coming sparse column. The processor finds the rest by itself.
        usize: fetched_entries = 16;
        /// Conjugate gradients take over from sweeps whose gains fall by less than this factor.
        f64: slow_sweeps = 0.4;
        /// They are judged beside at most so many such sweeps, whose gains would fade. If they lose, so many times their cost must pass.
        f64: lasting_sweeps = 5.0, waiting = 4.0;
        /// They have won in any case if the next sweep gains less than this share of the last.
        f64: settled = 0.03;
        /// They take at most so many steps.
        usize: most_products = 200;
        /// A sparse Hessian may have this share of the entries of its columns, as a table's has. On text, sweeps are twice as fast.
        f64: sparse_gram = 0.5;
        /// Variables with this correlation are preconditioned together, which can save four products in five.
        f32: strong_link = 0.3;
        /// In groups of at most so many.
        usize: largest_group = 8;
        /// The sweeps or solves of a subproblem. The next step goes on from there.
        usize: most_rounds = 200;
        /// After so many, a variable that a solve has stopped stays out until a solve is whole. Else dependent columns zigzag.
        usize: free_rounds = 20;
        /// The work of a removal from a factor for each entry that it rotates, where a new factor takes m³.
        f64: rotation = 12.0;
        /// The rows that join a factor at a time, and the most that one task takes of those.
        usize: factor_panel = 96, factor_rows = 24;
        /// Dense columns are read in batches of so many bytes, which stay in the cache until they are rounded.
        f64: gathered_bytes = 8e6;
        /// The tasks that a list of rows is cut into. A sparse column is searched for each, so they are few.
        usize: parts = 4;
        /// A column with fewer entries costs more to search than to add, so one task adds all those.
        usize: parted_column = 256;
        /// The rows and the most columns of a Hessian that one task forms. Runs of those rows' columns stay in the second cache.
        usize: product_rows = 48, product_columns = 384;
        /// The steps in a row that may lower neither G nor its gap.
        usize: patience = 5;
        /// The search for λ lowers it by this factor, at most so far, and fits each to this relative gap.
        f64: search_ratio = 0.7, search_depth = 1e-7, search_gap = 1e-3;
        /// The gap of a held-out fit at a given λ.
        f64: held_out_gap = 1e-6;
        /// The search ends after so many values in a row whose held-out loss is above the least.
        usize: search_patience = 3;
        /// That is by this share; or, once no weight is zero, not below it by as much.
        f64: search_rise = 1e-3;
        /// After the first of them, one that is above it by this share counts twice.
        f64: clear_rise = 0.01;
        /// Any rise ends it if the training loss has parted from it by that share, and so many standard errors rule out such a fall.
        f64: sure_rise = 2.0;
        /// That needs so many nonzeros. With fewer the loss jumps as each one comes in, and further fits are cheap.
        usize: smooth_nonzeros = 100;
        /// Leave-one-out is trusted up to this share of nonzeros among the rows.
        f64: trusted_share = 0.4;
        /// A row with a higher leverage supports some weight nearly alone, and that weight is stopped at its kink.
        f64: lone_leverage = 0.9;
        /// Those weights are the ones with this share of its leverage.
        f64: leading_share = 0.1;
        /// The probes that give each leverage to 14%. With so many rows for each variable that moves the loss by under 1%.
        usize: probes = 96, probed_rows = 4;
        /// A row whose leverage seems higher is solved for exactly.
        f64: exact_leverage = 0.7;
        /// On sparse data leverages may take this many nanoseconds for each λ, or else the passes that the folds would.
        f64: slight_leverages = 5e7, fold_passes = 300.0;
        /// A sparse column's multiples of a vector cost so many times the same operations in a matrix product.
        f64: scattered_flops = 4.0;
        /// Where only some folds are held out, a fit ends once a step gains less than this share of G. A certificate would take three times the steps.
        f64: search_gain = 2e-4;
        /// The least L1 ratio by which the top of a path is found. No λ zeroes the weights of a ridge fit.
        f64: least_ratio = 1e-3;
    }
    /// The choice of a method.
    plan: Planning {
        /// The Newton steps of a typical exact solve that is not quadratic.
        f64: steps = 7.0;
        /// With so few rows for each column nearly all stay within the hinge's margin, and it takes so many.
        f64: margin_rows = 0.15, margin_steps = 2.5;
        /// The products of a typical preconditioned solve: of any loss, and of a quadratic.
        f64: products = 80.0, quadratic_products = 45.0;
        /// A wide multinomial solve costs about so many, since each class applies its own sketch.
        f64: class_products = 400.0;
        /// It may go to a basis of its rows if those are at most this share of the columns. Its three n×n matrices then take what the data do.
        f64: basis_share = 0.34;
        /// How many times those a problem takes on which the most patient ascent has given up.
        f64: hardness = 10.0;
        /// The least share of those that is taken where λ dwarfs the mean eigenvalue; and the share that sparse rows take.
        f64: least_products = 0.2, sparse_products = 0.7;
        /// The further share that sparse columns take if they are about equally common, and have so many rows each.
        f64: even_products = 0.35, even_rows = 4.0;
        /// The multiple that a table takes instead. Each category's columns sum to the same one, which leaves eigenvalues near λ.
        f64: table_products = 1.5;
        /// The most that it takes for each unit of the root of its condition number.
        f64: root_products = 6.0;
        /// A typical one has a mean eigenvalue of so many times λ.
        f64: stiffness = 10.0;
        /// Up to this cost `exact` is taken even if slower, since it needs no luck. A quadratic's is one factor, which no later step reuses.
        f64: slight_exact = 3e6, slight_quadratic = 1.5e6;
        /// A fit turns to `exact` once products have cost this share of it, which bounds the waste; later if that takes much memory.
        f64: switch_share = 0.5, large_switch_share = 1.0;
        /// Up to this dimension an objective's Hessian is formed: a sketch would take nearly as many products.
        usize: small_objective = 160;
        /// A category is eliminated if it has this share of the columns, which then halves a factor's work.
        f64: level_share = 0.25;
        /// None is looked for among fewer columns, whose factor is slight; or in rows of more entries, which are no table's.
        usize: least_levels = 256, level_entries = 64;
        /// Empty columns are left out once they are this share of all, and one for so many entries. Their vectors then outweigh new indices.
        f64: empty_share = 0.4, empty_entries = 12.0;
        /// A wider block is no faster for each of its vectors.
        usize: widest_block = 48;
        /// The share of the data that one sketch may take, and the bytes that it may take in any case.
        f64: sketch_share = 0.35, sketch_bytes = 1e8;
        /// The same for all that the outputs of a block, or the classes, keep for themselves.
        f64: block_share = 0.15, block_bytes = 5e7;
        /// A sketch of fewer rows is not worth having for one class alone. An output plans for four times as many.
        usize: least_own_sketch = 256;
    }
    /// Where fewer bits serve.
    precision: Precision {
        /// Data with fewer entries lie in the cache, where a quantized copy gains nothing.
        f64: cached_entries = 1e6;
        /// Nor do rows shorter than a register. Sparse ones never do, since they wait for their vectors.
        f64: dense_columns = 16.0;
        /// The share of λ that quantization may add to the Hessian.
        f64: added_curvature = 0.01;
        /// Entries and targets beyond this scale, or below its inverse, would leave the range of `f32` in products.
        f64: largest_scale = 1e8;
        /// A row ends about 1 over its coupling from the hinge's kink, and quantization moves its score by about 1 over this.
        f64: hinge_coupling = 1e5;
        /// Sums in `f32` cannot certify a smaller relative gap.
        f64: least_gap = 1e-8;
        /// The share of the tolerance that the copy aims at, so that one exact pass usually certifies.
        f64: gap_share = 0.5;
        /// A sketch that costs less stays in `f64`, whose digits are worth more than its time.
        f64: single_cost = 1e5;
        /// The largest tr H/λ for a sketch in `f32`: with m < d, where Woodbury's identity loses digits, and otherwise.
        f64: woodbury_trace = 1e6, sketch_trace = 1e8;
        /// The second of those for leverages, whose error no iteration repairs.
        f64: leverage_trace = 1e7;
        /// The same for the matrix of `exact`, whose factor is in `f64`.
        f64: gram_trace = 1e9;
        /// With fewer rows the n×n one is cheap in `f64` too.
        f64: gram_rows = 500.0;
        /// With fewer columns, or fewer rows for each, the d×d one saves less than the passes that its rounding adds.
        f64: gram_columns = 192.0, gram_tallness = 4.0;
        /// The least share of its diagonal entry that a squared pivot of that one keeps. The rounding is some 3e-7 of that entry.
        f64: least_pivot = 3e-4;
        /// A solve with a factor in `f64` errs by at most about so many roundings of the condition number.
        f64: factor_roundings = 100.0;
        /// A direction that takes this many products shows that `f32` was too coarse for it.
        usize: gram_products = 10;
    }
    /// Newton's method, and its conjugate gradients.
    newton: Newton {
        /// A step that leaves more of the gap bound, and does not lower G, is a stall.
        f64: stall = 0.9;
        /// The stalls in a row that end a solve; and `averaged`, whose gain in a round is random.
        usize: patience = 4, averaged_patience = 30;
        /// The least and the most of the residual that a direction leaves. Rough ones suit the first steps.
        f64: least_forcing = 1e-5, most_forcing = 0.3;
        /// The least for a quadratic on exact rows, whose residual stays true so far. A further step would cost two passes.
        f64: quadratic_forcing = 1e-8;
        /// Between these steps the most shrinks, since a solve that goes on is zigzagging, as the hinge can.
        usize: zigzag_start = 10, zigzag_end = 50;
        /// By this factor a step.
        f64: zigzag_factor = 0.7;
        /// The share of the wanted gap that a direction aims at, with a margin for what the quadratic model misses.
        f64: gap_share = 0.5;
        /// A direction may double the products so far, within these limits. Then the sketch is looked at again.
        usize: least_products = 30, most_products = 5000;
        /// The most on the dual of least squares, where nobody observes them.
        usize: dual_products = 300;
        /// The share of the tolerance that those aim at, since they only estimate the certificate; and the least of the residual that they leave.
        f64: dual_share = 0.5, dual_forcing = 1e-13;
        /// The fewest products for an objective, whose sketch costs a product for each row.
        usize: objective_products = 100;
        /// The products that may repair the rounding of an exact factor.
        usize: refinements = 50;
        /// A factor serves later steps until this share of the curvature has moved between rows. They leave at most the second share of the residual.
        f64: stale_factor = 0.3, reuse_forcing = 0.03;
        /// Their products may cost this share of a new one, if that allows so many.
        f64: reuse_share = 0.7, least_reuse_products = 3.0;
        /// Without rounding d products end any system. So many times d show that rounding is all that is left.
        usize: products_a_column = 10;
        /// Only conjugate gradients that leave less of their energy a step are steady enough to predict.
        f64: steady_rate = 0.25;
        /// Products skip the rows without curvature once the rest are fewer than this share, which repays listing them.
        f64: active_share = 0.9;
        /// The longest step in an intercept beyond its own size, where curvature has vanished: for one score, and several.
        f64: intercept_step = 1e3, class_intercept_step = 30.0;
    }
    /// The length of a linear model's step.
    length: Length {
        /// The driver wants a tenth of the predicted fall, which a much longer step cannot give.
        f64: longest = 4.0;
        /// The lengths that shards try in one round.
        [f64; 10]: grid = [0.02, 0.1, 0.25, 0.5, 0.75, 1.0, 1.4, 2.0, 2.8, 4.0];
        /// Below this share of G a step's slope is so small that length 1 is best: on one process, and on shards.
        f64: least_slope = 1e-5, sharded_slope = 3e-3;
        /// A search ends at this relative change, since the next step makes up for the rest; and an exact one.
        f64: accuracy = 0.1, exact_accuracy = 1e-6;
        /// Or after so many trials.
        usize: trials = 12, exact_trials = 60;
        /// A slope this many times the first is on the wall of an exponential, where Newton's steps are all short.
        f64: wall = 10.0;
    }
    /// The sketch of `preconditioned`.
    sketch: Sketching {
        /// Algorithm 1 starts here, as in the paper. Sparse data seldom have a few large directions, so they need more.
        usize: least_size = 10, sparse_size = 128;
        /// More rows for each column gain nothing.
        usize: rows_a_column = 32;
        /// The passes that the first may cost, since a smaller one saves nothing; and on shards, where a pass is a round.
        f64: first_passes = 3.0, sharded_passes = 6.0;
        /// Any sketch of dense rows may cost this much. On sparse ones that is a whole solve.
        f64: slight = 1e6;
        /// An objective's may cost this many times the products so far, so that a flat spectrum does not run it up to d.
        usize: objective_growth = 4;
        /// Or have this many rows.
        usize: objective_size = 640;
        /// The share of the curvature that may move between rows before it is drawn again; and a stack of known error.
        f64: stale = 0.3, stale_stack = 0.05;
        /// A direction that takes more products calls for twice the size.
        usize: slow_products = 20;
        /// But not if the digits that remain are at most this share of those that it has gained.
        f64: last_share = 0.5;
        /// A sketch with fewer rows for each degree of freedom seldom passes Algorithm 1's test.
        f64: passing_size = 1.5;
        /// The share of a sparse diagonal that preconditions: on wide rows, on square ones, and on tall ones, whose products it cuts up to fourfold.
        f64: least_share = 0.01, square_share = 0.06, most_share = 0.2;
        /// Beyond this coupling the hinge's rows count as wide. Scaled, its rough steps take up to four times the products.
        f64: scaled_hinge_coupling = 40.0;
        /// The passes that the diagonal costs.
        f64: diagonal_passes = 4.0;
        /// Thinning always keeps a row whose leverage may be above 1 in this many.
        f64: oversampling = 4.0;
        /// Rounding leaves about this error in a sketch that mixes no rows.
        f64: least_error = 0.01;
        /// The probes of its factor, which give d_H a standard error below √(d_H/8); and the terms of their series.
        usize: probes = 16, powers = 6;
        /// The rows that tell whether the spectrum is flat. They give tr H² to about 2%.
        usize: flat_rows = 128;
        /// The relative variance of a flat spectrum: above that of a sketch for noise, and at most.
        f64: flat_noise = 0.05, flat_variance = 0.4;
        /// The most with fewer rows than columns, where a sketch of a few of them only spreads it.
        f64: wide_variance = 0.6;
        /// That of sparse rows without λ. Independent entries leave at most 1. Far more comes from common columns, which the diagonal scales.
        f64: sparse_variance = 2.0;
        /// Up to this one, as of some thousands of texts, the dual system of wide least squares is faster than their ascent.
        f64: dual_variance = 20.0;
        /// Any spectrum takes some twenty plain products while its mean eigenvalue, weighted by the eigenvalues, is at most so many times λ.
        f64: slight_eigenvalue = 2.0;
        /// A start within so many times the tolerance tries without a sketch.
        f64: plain_gaps = 100.0;
        /// For at most so many products, which cost about what one does.
        usize: plain_products = 8;
        /// A direction that takes more products shows that it was not flat after all. A quadratic's go twice as far, and classes add to one another's.
        usize: flat_products = 10, flat_quadratic_products = 20;
    }
    /// The first step on tall data.
    sample: Sampling {
        /// It needs so many rows in all, and so many for each column, for the sample's Hessian to be near the whole's.
        f64: least_rows = 1e5, tallness = 2000.0;
        /// The passes that it adds to the two of an exact solve of a quadratic, for each digit of the gap.
        f64: quadratic_passes = 0.8;
        /// The most entries in the factors of all outputs.
        f64: factor_entries = 4_194_304.0;
        /// One row in this many is fitted.
        usize: thinning = 16;
        /// Roughly, since its optimum is not the whole's.
        f64: tolerance = 0.1;
        /// And in so many steps.
        usize: steps = 12;
        /// Its optimum serves where the curvature is spread over this many of its rows for each column.
        f64: rows_a_column = 25.0;
        /// Its Hessian serves unless some column's curvature could come from fewer rows than this.
        f64: rows_in_a_column = 100.0;
        /// And only while each step leaves at most this share of the Newton decrement.
        f64: contraction = 0.05;
    }
    /// Rough fits at larger λ, before that of the squared hinge. The coupling is as for an ascent.
    continuation: Continuation {
        /// Below the first a fit from zero takes some 100 steps at most. The largest λ has at least the second, and takes ten.
        f64: least_coupling = 5e3, first_coupling = 20.0;
        /// Between two of them. At 100 they take twice the steps in all.
        f64: ratio = 10.0;
        /// Their most number, which is beyond what rounding lets a certificate use; and their relative gap.
        f64: most_stages = 12.0, tolerance = 1e-3;
        /// They end once the penalty is below this share of G, since the classes are then far from separable.
        f64: penalty_share = 0.01;
    }
    /// Coordinate ascent. A row's coupling is wℓ″‖x‖²/λ.
    ascent: Ascent {
        /// With fewer entries any method takes about a millisecond: dense, and sparse.
        f64: least_entries = 2e4, least_sparse_entries = 500.0;
        /// Dense rows must be this long, or their steps would cost more than their entries.
        f64: dense_columns = 256.0;
        /// The most outputs on those. More share their passes as a block, which no ascent does.
        f64: dense_outputs = 2.0;
        /// The most rows for each column. With more, a sketch is far smaller than they are, and sparse products are few.
        f64: rows_a_column = 8.0;
        /// Where `exact` costs fewer epochs, that runs. Wide sparse rows overlap little and take fewer, and only a quadratic ends in one factor.
        f64: least_epochs = 45.0, least_sparse_epochs = 10.0;
        /// From this coupling on, λ is tiny beside a row.
        f64: strong_coupling = 300.0;
        /// Up to this one, λ keeps the scores so small that the curvature hardly moves.
        f64: slight_coupling = 0.05;
        /// Up to this one, two classes with a flat spectrum take about two products for each epoch.
        f64: mild_coupling = 10.0;
        /// Those are faster where one costs at most this share of a sparse epoch, or with so many dense rows for each column.
        f64: mild_epochs = 0.5, mild_rows = 5.0;
        /// The epochs in which the gap falls by a factor of e, over the root of 1 plus the coupling. Wide sparse rows may take twice those.
        f64: fastest_fall = 0.5;
        /// The share of the largest curvature that a classifier's rows typically keep.
        f64: curvature_share = 0.4;
        /// With up to so many rows for each column, classes are often nearly separable, and most rows then lose their curvature. So do counts of zero.
        f64: separable_rows = 3.5;
        /// Sparse least squares count as wide up to so many. Many columns are rare, and the diagonal makes the others of a nearly square design fast.
        f64: sparse_ridge_rows = 2.0 / 3.0;
        /// The share of a whole solve's products that is left after an ascent which got near.
        f64: last_products = 0.3;
        /// The factors of e by which a whole solve lowers the gap.
        f64: falls = 18.0;
        /// The most epochs that are ever waited for one of them.
        f64: slowest_fall = 15.0;
        /// The most for the classes of dense rows, whose products are cheap beside an epoch.
        f64: slowest_class_fall = 6.0;
        /// Sparse products take so many times as long where the classes' weights leave the cache, with the work on those vectors.
        f64: class_products = 3.0;
        /// The epochs before its rate is believed: at least, and as a share of all that it may take, since momentum builds up slowly.
        f64: trial_epochs = 3.0, trial_share = 0.15;
        /// What is left of an epoch's weight in that rate after the next.
        f64: fading = 0.85;
        /// The relative error in a score from `f32`, which a lag raises on dense rows.
        f64: sparse_error = 3e-7, dense_error = 2e-6;
        /// It is refined at so many times the gap that those and the quantized copy leave, so that the refinement does not set it back.
        f64: refining_lead = 3e3;
        /// One score is refined if they would take this share of the tolerance. It aims at this share of the rest, since its own gap is an estimate.
        f64: most_distortion = 0.75, dual_aim = 0.5;
        /// A row takes part in its dual point's correction for the intercept if it can move by so many roots of the tolerance, in typical slopes.
        f64: intercept_room = 3.0;
        /// About the least relative gap that it reaches for several scores, which are not refined; and the least that a certificate shows.
        f64: least_gap = 1e-10, least_tolerance = 1e-14;
        /// A smaller momentum saves less than the copy of the weights costs. It must stay below the first that `momentum_growth` allows, 0.268.
        f64: least_momentum = 0.25;
        /// It is judged over the epochs in which the logarithm of the gap should fall by the first number, and raised below this share of that.
        f64: judged_fall = 1.0, enough_rate = 0.75;
        /// A new one is slow at first, until the error's logarithm should have fallen by the first number. Only a contraction so many times smaller counts then.
        f64: settling = 1.0, clear_slowness = 4.0;
        /// The most by which one judgement lowers the contraction that it is made for, since the gaps are noisy.
        f64: momentum_growth = 3.0;
        /// The share of the momentum that the centre of the lag or of the intercept gets. With all of it a centre swings, and with none it trails.
        f64: centre_momentum = 0.5;
        /// From this relative gap Newton's method needs a step or two; and from this it does as well from θ = 0.
        f64: near_gap = 1e-4, useful_gap = 0.3;
        /// A rough fit that ends with its ascent aims below its tolerance as if its coupling were at most this.
        f64: trusted_coupling = 5.0;
        /// Its estimate, which is that of the epoch before its end, may be so many times that. It moves a held-out loss by up to 0.2%, and d_H by a few per cent.
        f64: trusted_lag = 6.0;
        /// The fewest entries of a row that one thread takes, dense and sparse; and the most parts. Words alone are too short to share.
        usize: dense_part = 1024, sparse_part = 48, most_parts = 8;
        /// With many classes an entry counts several times, but a thread still takes so many, or its products would cost more than they.
        usize: least_share = 8;
        /// The most entries of a batch, which stay in the second cache beside the weights: dense, and sparse.
        f64: dense_batch = 2.5e5, sparse_batch = 8e3;
        /// Those of sparse rows that threads do not share, which stay in the first cache.
        f64: unshared_batch = 1e3;
        /// The fewest that repay taking their steps on another thread. With far fewer that takes twice the time.
        f64: pipelined_batch = 600.0;
        /// A design with fewer entries stays in the cache. A pipeline then gains a tenth at best, and loses half where the cores lie far apart.
        usize: pipelined_entries = 150_000;
        /// The nanoseconds of a batch that repay one more thread.
        f64: task_cost = 3e3;
        /// A batch may take back this share of its own steps, and have one in so many of an epoch's rows. At twice the share the certificate suffers.
        f64: batch_overlap = 0.4, batch_share = 16.0;
        /// The most rows of the sample that shows what they have in common; and its square, as a multiple of all rows, which costs a pass.
        usize: sample_rows = 256, sample_square = 8;
        /// A fit on this share of the rows, such as a fold's, takes the directions of all.
        f64: typical_share = 0.5;
        /// The most directions to take out. Each four cost about a pass, and more than a dozen save few epochs.
        usize: most_directions = 12;
        /// One is taken out if its eigenvalue is this many times the edge of the law.
        f64: common_edge = 2.0;
        /// It keeps this share of the rest's square in each row, and the square of so many rows in all. With less its lag is slow to end.
        f64: kept_share = 0.015, kept_rows = 30.0;
        /// It and the intercept's column have at least this coupling in a row, which hardly slows that. With less they are the last to settle.
        f64: kept_coupling = 0.05;
        /// The steps of subspace iteration that find the leading directions of the sample.
        usize: power_steps = 5;
        /// The square of the intercept's constant column, as a share of a row's mean square; and as a multiple of what rows share, if that is less.
        f64: constant_share = 0.1, constant_lead = 3.0;
        /// How far the centre of the intercept's penalty moves towards it in an epoch.
        f64: following = 1.5;
        /// The fall in the logarithm of the gap in an epoch: the least that is assumed, and before it is known.
        f64: least_rate = 0.05, first_rate = 2.0;
        /// The fewest and the most visits of a row in an epoch.
        f32: least_visits = 0.1, most_visits = 4.0;
        /// Rows without curvature may lengthen an epoch by this share. One that crosses its kink unseen costs several epochs.
        f32: idle_share = 0.2;
        /// Above this mean coupling only nearly independent rows are fast, and the visits go by its root.
        f64: independent = 8.0;
        /// How far ℓ′ may be taken for linear in a row's step up an exponential.
        f64: smooth_step = 0.5;
        /// The longest first step of a row's search.
        f64: first_step = 2.0;
        /// The trials of that search, which halves a bracket.
        usize: trials = 40;
    }
    /// Leverages, and the effective dimension.
    inverse: Inverting {
        /// A sketch gets this many rows for each expected degree of freedom, and serves down to the second number.
        f64: oversampling = 3.0, least_oversampling = 2.0;
        /// A sketch that is held is tried at this share of that, since the expectation errs on the high side.
        f64: trial_share = 0.85;
        /// With this share of the rows it takes them all, unmixed.
        f64: unmixed_share = 2.0 / 3.0;
        /// Fewer rows are too noisy.
        f64: least_size = 200.0;
        /// Uneven leverages keep a little bias, which a larger sketch removes while it costs at most so many passes.
        f64: free_passes = 3.0;
        /// The first shift is for a d_H/m of at most this.
        f64: first_share = 0.4;
        /// A shift serves if the λ that it debiases for is this near.
        f64: near = 0.03;
        /// The most shifts to try for one sketch, and the most sketches.
        u64: shifts = 4, sketches = 12;
        /// A sketch that is too small shows a d_H of at most this many times its own.
        f64: growth = 4.0;
        /// The probes in one pass.
        usize: block = 96;
        /// The passes that a typical sketch costs.
        f64: sketch_passes = 6.0;
        /// The share of the data that the factors may take, and the bytes that they may take in any case.
        f64: share = 0.5, bytes = 4e8;
        /// The share of that for the sketches that precondition the next fit, which plan for so many rows at least.
        f64: inherited_share = 0.25, inherited_size = 1000.0;
        /// The rows that such a sketch is taken to have for each degree of freedom, or for each column.
        usize: inherited_rows = 4;
        /// What an exact d_H may cost after a fit: some tens of milliseconds.
        f64: trace_cost = 5e7;
        /// Where that is over so many passes, solves with a few probes take its place. They may leave this share of d_H, as two traces may.
        f64: solved_passes = 15.0, solved_share = 0.01;
        /// But not below both this cost and this order, since few columns make probes noisy.
        f64: slight_trace = 4e5, probed_order = 160.0;
        /// Where those passes cost less than this, two traces would add a third to the solves, and are not tried first.
        f64: slight_solves = 1e6;
        /// A factor gives d_H from a point with this relative gap. Its tr H is within about 1% of the last.
        f64: settled_gap = 1e-3;
        /// The most of those probes, which share a register; and the products that they may take in any case.
        usize: solved_probes = 4, solved_products = 16;
        /// Or as many as cost this share of the factor, which follows if they are too few.
        f64: solved_cost = 0.5;
        /// The relative error that probes of d_H may leave, and the most rows of all together. A probe of few rows is noisy, and cheap.
        f64: trace_error = 0.02, trace_rows = 30_000.0;
        /// From this d_H on they leave out most rows that λ dwarfs, which then adds a noise of at most 2%.
        f64: thinned_dimension = 625.0;
        /// Beside folds, the probes' number times d_H need be no more than this, which leaves an error of 3 to 4%.
        f64: probed_dimension = 1000.0;
        /// So many classes or outputs stand for all in it.
        usize: trace_lists = 10;
        /// The relative gap of a probe's fit: at most, and as a share of the d_H/n that it measures. The true gap is far smaller.
        f64: trace_gap = 0.02, trace_gap_share = 0.1;
    }
    /// Held-out losses.
    validation: Validating {
        /// The certificate lies far above the true gap, so this one moves a held-out loss by a few parts in a thousand at most.
        f64: tolerance = 1e-4;
        /// That of a search which holds out only some folds, or fits each from zero. Their own noise is ten times what this moves.
        f64: rough_tolerance = 3e-3;
        /// The gap where each row's own held-out score is wanted, which then has six digits.
        f64: close_tolerance = 1e-12;
        /// The relative error that rounding may leave in such a score of least squares that takes no fit; and the most that are kept.
        f64: score_error = 1e-7, kept_scores = 1.6e7;
        /// A rough fit that needs more steps is at too small a λ.
        usize: steps = 200;
        /// The folds that stand in for leave-one-out.
        usize: folds = 5;
        /// A search fits them only until they hold out so many rows, which place λ well enough: the loss that m rows' noise adds is about 1/2m.
        usize: held_rows = 6_000;
        /// The passes of a warm fit on one, and the epochs of an ascent.
        f64: fold_passes = 30.0, fold_epochs = 10.0;
        /// Where a fold holds all of a class, or every count, they keep this share of their weight, or no optimum exists.
        f64: kept_share = 0.01;
        /// Leave-one-out is the better estimate, so it may cost so many times the folds: in a search, and at one λ.
        f64: search_allowance = 3.0, single_allowance = 30.0;
        /// Exact leverages of this cost are formed for d_H alone beside folds; and at this, refits are cheap too.
        f64: slight_dimension = 2e7, slight_refits = 3e7;
        /// What exact leverages, and one sketch, may cost however cheap folds are: nobody waits for a second.
        f64: slight_leverages = 3e8, slight_sketch = 1e9;
        /// With fewer rows, the noise of probes is not small beside the differences between two λ.
        f64: few_rows = 5000.0;
        /// The probes of one or two lists. Their noise averages out, so more get half, and over `many_lists` a quarter.
        usize: probes = 64, many_lists = 16;
        /// With this many rows for each degree of freedom, leverages are small and half the probes serve.
        f64: small_leverages = 1000.0;
        /// An estimated leverage is doubtful above the first number, and counts as at most the second.
        f64: doubtful_leverage = 0.7, most_leverage = 0.9;
        /// The share of a held-out loss that may be in doubt; and at a point that loses even so.
        f64: doubt = 0.02, losing_doubt = 0.1;
        /// A smaller share than the first is noise. A trend to over the second ends leverages, since few points lose by so much.
        f64: slight_doubt = 3e-4, expected_doubt = 0.05;
        /// One list's d_H is expected to be at most this many times the mean.
        f64: unevenness = 3.0;
        /// A row is fitted again if its score moves this far, and it has this share of the held-out loss.
        f64: influential_move = 0.5, influential_share = 0.005;
        /// At most so many, the worst first.
        usize: refits = 8;
        /// The rows of all probes of the classes' coupling together, and the most probes.
        f64: coupling_rows = 50_000.0, coupling_probes = 32.0;
        /// Those are solved to this share of their residual, which gives their energy to about 1%.
        f64: coupling_forcing = 0.07;
        /// A sum that grows more slowly than this power of the coupling's factor says too little about it.
        f64: least_power = 0.15;
        /// The first step in the logarithm of that factor, and one that is short enough to end at.
        f64: first_step = -0.3, last_step = 0.01;
    }
    /// Fits without a penalty, and standard errors.
    inference: Inferring {
        /// A variable is factored if this share of its square is its own, which leaves the inverse some nine digits.
        f64: least_pivot = 1e-6;
        /// Its square counts as at least this share of its largest before centring, since centring cancels digits.
        f64: least_spread = 1e-4;
        /// The projections that make the others orthogonal to those. Each gains some nine digits, less for Filip's problem.
        usize: projections = 3;
        /// A fit without a penalty aims at this share of the tolerance. It costs a step, and gives estimates their digits.
        f64: gap_share = 1e-6;
        /// The step's largest move in a score that proves an optimum. Where there is none, it is 1 or more.
        f64: proving_move = 0.5;
        /// Beside the largest move, one this small counts as none: of a row that a separation leaves alone, or a column.
        f64: still_row = 1e-8, still_column = 1e-4;
        /// The largest share by which a robust variance may be raised to outweigh its rounding. Its root moves by half that.
        f64: most_raise = 2e-3;
        /// `auto` takes exact errors up to this cost, some three seconds.
        f64: slight = 3e9;
        /// Sketches are added until the typical relative error of a standard error is this, up to so many.
        f64: accuracy = 0.01, most_sketches = 16.0;
        /// A sketch's rows for each degree of freedom. At 2 the work for an accuracy is least; more leaves less bias.
        f64: oversampling = 2.5, least_oversampling = 2.0;
        /// The first size, and its growth while it is too small to show d_H.
        usize: first_size = 512, growth = 4;
        /// The rows on whose scores the accuracy is measured.
        usize: sample_rows = 96;
        /// The largest tr H/λ at which Woodbury's identity leaves a variance three digits: in `f32`, and in `f64`.
        f64: single_trace = 1e5, double_trace = 1e12;
        /// The fewest probes, which give 3%, and the most, which give 1%.
        usize: least_probes = 528, most_probes = 5040;
        /// Probes beyond the fewest are added while all cost less than the first; and the fewest are refused above the second.
        f64: probe_cost = 5e9, most_cost = 1.2e12;
        /// The products that a probe's solve typically takes.
        f64: probe_products = 20.0;
        /// The share of its residual that it leaves, which is slight beside the probes' noise.
        f64: forcing = 1e-3;
    }
    /// The search for λ.
    search: Searching {
        /// The first λ is this many times tr H/n. The best is typically tr H/n over the ratio of signal to noise.
        f64: first = 100.0;
        /// Nearly every search goes lower by this factor.
        f64: dear_first = 16.0;
        /// If each λ takes a fit of a fold from zero, it starts lower by this one, and goes up if it must.
        f64: cold_first = 64.0;
        /// Between neighbours. The loss is flat enough near its least for a parabola to find the rest.
        f64: ratio = 4.0;
        /// Relative to the least loss: a clear rise.
        f64: rise = 0.005;
        /// A change that counts as none; and once every direction is free, where the rest falls as λ².
        f64: level = 3e-4, free_level = 3e-3;
        /// A gain that is worth a fit between two others.
        f64: gain = 2.5e-3;
        /// How far to look beyond a level stretch on which d_H grew by less than the second factor.
        f64: leap = 1e3, flat_growth = 1.05;
        /// The most points: between others, and in all.
        usize: inner_points = 3, most_points = 80;
        /// The share of the constant guess's loss that is as good as none: for a regression, and for a classifier.
        f64: perfect = 1e-12, perfect_classes = 1e-5;
        /// A d_H that is as good as none; and one that is, where the loss is level.
        f64: no_dimension = 1e-3, level_dimension = 0.1;
        /// The relative error of a sketched d_H.
        f64: dimension_noise = 0.03;
        /// The next d_H is guessed as this share of tr H/λ; then by this power of λ; then by this share of the last power.
        f64: first_dimension = 0.01, first_power = 0.5, power_share = 0.9;
        /// Freeing one column is worth a smaller λ if it gains this many rows' loss, which chance does not.
        f64: column_rows = 25.0;
        /// That share of the loss stays within these limits.
        f64: least_column_gain = 0.005, most_column_gain = 0.3;
    }
    /// Rows that are read from a file in each pass.
    disk: Disk {
        /// The bytes of a block: one that stays in the second cache, and one that repays a matrix product.
        usize: pass_bytes = 1 << 18, product_bytes = 1 << 21;
        /// Long rows may make it so many times that.
        usize: most_blocks = 16;
        /// One whose rows go into a sketch, all of which is touched for each.
        usize: shared_bytes = 1 << 27;
        /// The most share of the memory that such a block takes.
        f64: shared_share = 0.125;
        /// Rows with at most so many bytes between them are read at once, since a call costs as much as those.
        usize: gap_bytes = 1 << 12;
        /// A pass takes so many times one in memory, while the system caches the file.
        f64: slowdown = 2.5;
        /// Sketches and factors are sized as if the data took this share of the memory.
        f64: data_share = 0.5;
    }
    /// How work is cut, by the size of the problem alone, so that no sum depends on the threads.
    blocks: Blocks {
        /// The rows that are gathered for one matrix product or one loop over a loss. They stay in the cache.
        usize: rows = 256;
        /// The rows whose products with a wide block are held at a time: 25 MB.
        usize: listed_rows = 1 << 16;
        /// The vectors that an objective's Hessian gets at a time.
        usize: products = 128;
        /// From so many dense columns on, leverages come sooner from solves with a factor than from a pass with its inverse.
        usize: solved_columns = 96;
        /// Up to so many columns a factor has one thread, so those of several classes are made side by side.
        usize: serial_columns = 256;
        /// The columns of an inverse factor that one task solves for.
        usize: inverse_columns = 96;
        /// The vectors of a block that one thread takes.
        usize: vectors = 16;
        /// From so many vectors on, matrix products beat a loop over them: in a pass, and with a factor.
        usize: least_pass_block = 3, least_factor_block = 4;
        /// Where vectors go one by one, the most entries and rows between a product and its sum, for the first cache.
        usize: tile_entries = 4096, pass_rows = 192;
        /// Sparse rows with at most so many entries in the mean go as one list, up to twice as fast. Few of them outgrow such a strip.
        usize: short_row = 10, strip = 12;
        /// The fewest rows that one thread copies at a time.
        usize: tile_rows = 64;
        /// The bytes of a dense panel, two of which share the second cache with a block; and its fewest and most rows.
        usize: panel_bytes = 1 << 17, least_panel = 16, most_panel = 96;
        /// The fewest rows that are turned out of columns at a time, so that each column is read in runs of several lines.
        usize: turned_rows = 32;
        /// The most for a pass, so that short ones stay in the first cache.
        usize: most_turned_rows = 192;
        /// From so many columns on, half a pass over at least one row in so many reads them where they lie.
        usize: unturned_columns = 256, unturned_share = 2;
        /// With fewer entries in the mean column, a sparse pass whose vectors leave the cache takes them one by one.
        usize: rare_entries = 8;
        /// The sparse rows that a block takes at a time.
        usize: sparse_panel = 56;
        /// The operations that repay a task for another thread.
        usize: task = 1 << 15;
        /// The most chunks of a pass, each of which has its own sums: with single vectors, and with a block.
        usize: chunks = 64, block_chunks = 16;
        /// The work for each entry of those sums, in the same two cases.
        usize: chunk_work = 4, block_chunk_work = 32;
        /// What each entry of a partial Hessian costs, in fresh memory and in their sum.
        usize: partial_cost = 32;
        /// The most entries in the partial Hessians of all chunks.
        usize: partial_entries = 1 << 22;
        /// The products of at most so many rows are cut by their columns.
        usize: parted_rows = 512;
        /// The most parts that the levels of a category are cut into, each with its own partial Hessian.
        usize: level_parts = 8;
        /// A Gram matrix of fewer operations is left to one thread.
        usize: threaded_gram = 1 << 23;
        /// The entries of chosen sparse columns that are collected before any is moved. They stay in the first cache.
        usize: found_entries = 512;
        /// The columns that one thread sums at a time.
        usize: columns = 1 << 10;
        /// A vector of more bytes leaves the cache, and its entries are fetched ahead of their use.
        usize: cached_bytes = 1 << 19;
        /// The most bytes of freed buffers that are kept for the next pass. A pass with larger ones is long beside their faults.
        usize: spare_bytes = 1 << 25;
        /// About one trip to memory, in sparse entries of a pass and in rows of an ascent.
        usize: entries_ahead = 128, rows_ahead = 6;
    }
}
