//! The OMIP, VXR and the FMLP+: the papers' schedules, and random sets on up to 64 CPUs.

#[path = "../rules/common.rs"]
mod common;
mod figures;
mod generator;
mod observer;
mod random;
mod rules;
