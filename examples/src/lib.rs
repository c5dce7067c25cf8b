//! esodm.
