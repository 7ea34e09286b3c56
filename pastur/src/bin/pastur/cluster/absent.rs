//! The cluster of a build without MPI: there can be none, as these empty types prove to the compiler.

use pastur::parallel::{Executor, Shards};
use pastur::{Error, Training};

pub enum Cluster {}

pub enum Star {}

impl Cluster {
    pub fn run(_: impl FnOnce(&Self) -> Result<u8, Error>) -> u8 {
        super::fit::bad_usage("this pastur was built without MPI; build it with --features mpi")
    }

    pub fn size(&self) -> usize {
        match *self {}
    }

    pub fn ranks_on_host(&self) -> usize {
        match *self {}
    }

    pub fn binding(&self, _: Option<u16>) -> Option<String> {
        match *self {}
    }

    pub fn forget_traffic(&self) {
        match *self {}
    }

    pub fn traffic(&self) -> (u64, u64) {
        match *self {}
    }
}

impl Shards for Cluster {
    fn index(&self) -> usize {
        match *self {}
    }

    fn sum(&self, _: &mut [f64]) {
        match *self {}
    }

    fn max(&self, _: &mut [f64]) {
        match *self {}
    }
}

impl Star {
    pub fn check(cluster: &Cluster, _: &Training) -> Result<(), Error> {
        match *cluster {}
    }

    pub fn new(cluster: &Cluster, _: &Training, _: u64, _: Option<u32>) -> Result<Self, Error> {
        match *cluster {}
    }

    pub fn serve(&self, _: &Training) -> Result<(), Error> {
        match *self {}
    }

    pub fn executor(&mut self) -> &mut dyn Executor {
        match *self {}
    }
}
