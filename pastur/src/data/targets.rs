//! The targets: numbers or text, and the classes that they name.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::Decimal;
use crate::error::quoted;
use crate::{Error, ErrorKind, limits};

/// The place of a row that has no label.
const NONE: u32 = u32::MAX;

#[derive(Debug, Default)]
pub(crate) struct Targets {
    /// One a row. For text it is the place of the label in `labels`. NaN where there is none.
    /// Any further targets follow, a list each.
    pub(crate) values: Vec<f64>,
    /// The distinct spellings with their values, as they were met, until they are more than the limit on classes.
    pub(crate) labels: Vec<(f64, String)>,
    /// Until then, the place of each row's spelling among them.
    places: Vec<u32>,
    /// The place of each value's first spelling, and those of its others.
    by_value: HashMap<u64, u32>,
    by_spelling: HashMap<String, u32>,
    pub(crate) is_text: bool,
    /// Whether two spellings of one number are two classes.
    pub(crate) keeps_spelling: bool,
    further: usize,
}

/// The places in [`Targets::labels`] of the spellings of one class. The first names it.
pub(crate) type Class = Vec<usize>;

impl Targets {
    /// For so many rows, with so many targets each.
    pub(crate) fn with_capacity(rows: usize, lists: usize) -> Self {
        Self { values: Vec::with_capacity(rows * lists), places: Vec::with_capacity(rows), ..Self::default() }
    }

    /// From labels in their order, and the place of each row's label among them.
    pub(crate) fn text(labels: Vec<String>, values: Vec<f64>) -> Self {
        let labels = labels.into_iter().enumerate().map(|(place, label)| (place as f64, label)).collect();
        let places = values.iter().map(|&value| if value.is_nan() { NONE } else { value as u32 }).collect();
        Self { values, labels, places, is_text: true, ..Self::default() }
    }

    /// From any texts, which are numbered in their own order.
    pub(crate) fn of_texts(texts: &[impl AsRef<str>]) -> Self {
        let labels: BTreeSet<&str> = texts.iter().map(AsRef::as_ref).collect();
        let labels: Vec<String> = labels.into_iter().map(String::from).collect();
        let place = |text: &str| labels.partition_point(|label| label.as_str() < text) as f64;
        let values = texts.iter().map(|text| place(text.as_ref())).collect();
        Self::text(labels, values)
    }

    pub(crate) fn of_numbers(values: &[f64]) -> Self {
        let mut targets = Self::with_capacity(values.len(), 1);
        values.iter().for_each(|&value| targets.push(value));
        targets
    }

    /// A row whose target has no spelling of its own, or is NaN.
    #[inline]
    pub(crate) fn push(&mut self, value: f64) {
        // Adding zero turns −0 into 0.
        self.values.push(value + 0.0);
        if self.has_labels() {
            let known = if value.is_nan() { Some(NONE) } else { self.first_place(value) };
            let place = known.unwrap_or_else(|| self.place(value, (value + 0.0).to_string().as_bytes()));
            self.places.push(place);
        }
    }

    #[inline]
    pub(crate) fn push_spelled(&mut self, value: f64, spelling: &[u8]) {
        self.values.push(value + 0.0);
        if self.has_labels() {
            let place = self.place(value, spelling);
            self.places.push(place);
        }
    }

    /// Whether they are still few enough to be classes.
    fn has_labels(&self) -> bool {
        self.labels.len() <= limits::CLASSES
    }

    #[inline]
    fn first_place(&self, value: f64) -> Option<u32> {
        let near = self.labels.iter().take(2).position(|label| label.0 == value);
        near.map(|place| place as u32).or_else(|| self.by_value.get(&(value + 0.0).to_bits()).copied())
    }

    #[inline]
    fn place(&mut self, value: f64, spelling: &[u8]) -> u32 {
        // Short, so a loop beats a call.
        let is_spelled = |&place: &u32| self.labels[place as usize].1.bytes().eq(spelling.iter().copied());
        self.first_place(value).filter(is_spelled).unwrap_or_else(|| self.other_place(value + 0.0, spelling))
    }

    fn other_place(&mut self, value: f64, spelling: &[u8]) -> u32 {
        let (spelling, next) = (String::from_utf8_lossy(spelling), self.labels.len() as u32);
        if *self.by_value.entry(value.to_bits()).or_insert(next) != next {
            if let Some(&place) = self.by_spelling.get(&*spelling) {
                return place;
            }
            self.by_spelling.insert(spelling.to_string(), next);
        }
        self.labels.push((value, spelling.into_owned()));
        next
    }

    /// The place of a row's spelling in [`Self::labels`].
    pub(crate) fn label_of(&self, row: usize) -> Option<usize> {
        self.places.get(row).filter(|&&place| place != NONE).map(|&place| place as usize)
    }

    /// Adds another numeric target for the same rows.
    pub(crate) fn add_list(&mut self, values: impl IntoIterator<Item = f64>) {
        self.values.extend(values.into_iter().map(|value| value + 0.0));
        self.further += 1;
    }

    /// Those of some rows.
    pub(crate) fn part(&self, rows: Range<usize>) -> Self {
        let lists = self.values.chunks((self.values.len() / self.lists()).max(1));
        Self {
            values: lists.flat_map(|list| &list[rows.clone()]).copied().collect(),
            labels: self.labels.clone(),
            places: self.places.iter().take(rows.end).skip(rows.start).copied().collect(),
            by_value: HashMap::new(),
            by_spelling: HashMap::new(),
            ..*self
        }
    }

    /// The targets that each row has.
    pub(crate) fn lists(&self) -> usize {
        1 + self.further
    }

    /// The same numbers, with the labels of all shards.
    pub(crate) fn with_labels(self, labels: Vec<(f64, String)>) -> Self {
        let mut targets =
            Self { further: self.further, keeps_spelling: self.keeps_spelling, ..Self::default() };
        targets.append(Self { labels, ..Self::default() });
        targets.append(self);
        targets
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.values.extend(other.values);
        let mut places = Vec::new();
        for (value, spelling) in &other.labels {
            if !self.has_labels() {
                return;
            }
            places.push(self.place(*value, spelling.as_bytes()));
        }
        self.places
            .extend(other.places.iter().map(|&place| places.get(place as usize).copied().unwrap_or(NONE)));
    }

    /// The distinct values in rising order. Numbers are the same if they are equal as exact decimals.
    pub(crate) fn distinct(&self) -> Vec<Class> {
        let (mut order, mut classes): (Vec<usize>, _) = ((0..self.labels.len()).collect(), Vec::new());
        order.sort_by(|&one, &other| self.labels[one].0.total_cmp(&self.labels[other].0));
        for tied in order.chunk_by_mut(|&one, &other| self.labels[one].0 == self.labels[other].0) {
            let key = |&place: &usize| {
                let spelling = &self.labels[place].1;
                (Decimal::parse(spelling), self.keeps_spelling.then_some(spelling))
            };
            tied.sort_by_cached_key(key);
            classes.extend(tied.chunk_by(|one, other| key(one) == key(other)).map(<[usize]>::to_vec));
        }
        classes
    }

    /// The distinct values, if they allow a classifier on this many rows.
    pub(crate) fn classes(&self, rows: usize) -> Result<Vec<Class>, Error> {
        let advice =
            if self.is_text { "name the target with --target" } else { "for regression use --loss squared" };
        let (classes, first) = (self.distinct(), || quoted(&self.labels[0].1));
        match classes.len() {
            _ if !self.has_labels() => Err(ErrorKind::Limit
                .because(format!("the target has more than {} classes, the limit; {advice}", limits::CLASSES))),
            1 if self.labels.len() > 1 => Err(ErrorKind::Target.because(format!(
                "all labels, such as {} and {}, are one number (--keep-spelling keeps them apart); a classifier needs two classes",
                first(),
                quoted(&self.labels[1].1)
            ))),
            1 => Err(ErrorKind::Target.because(format!("every row has the label {}; a classifier needs two classes", first()))),
            count if count > 20 && 2 * count > rows => Err(ErrorKind::Target.because(format!(
                "the target has {count} distinct values in {rows} rows, such as {}, which are no classes; {advice}",
                first()
            ))),
            _ => Ok(classes),
        }
    }
}
