//! Calls of the user's own functions, and reads of their results.
//!
//! `describe` notes a call's inputs, and gets an inner value for each number that is read. The call itself is made in
//! the replay. Each call stands once at the top of its loop body, unless a condition on variables can switch it off.

use std::collections::HashMap;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::code::Code;
use super::dag::Id;
use super::graph::Graph;
use super::hidden::{Hiding, define, instance_place, key, optional};
use super::parts::member_variable;
use super::site::{Identity, Site};
use super::terms::{Factor, loops};
use super::{Expander, kernel};
use crate::model::{self, Argument, Call, Expr, Kind, Read, Source, Vector, Way};
use crate::rust::{Origin, Uses, hygienic};

/// The calls at the top of one loop body.
#[derive(Default)]
pub struct Frame {
    code: Code,
    known: HashMap<(Identity, Vec<(Identity, bool)>), Ident>,
}

/// How a call is made for another that takes its result as it is. Both are then recorded together.
#[derive(Clone, Copy)]
pub struct Taker {
    /// A call whose arguments are arithmetic on results is recorded after those. It must not share their record.
    tier: usize,
    way: Way,
}

/// Where a replay finds a part of a result.
pub struct Located {
    pub handle: Ident,
    place: usize,
    /// The statements that narrow the reference `piece` from the whole result to the part.
    view: TokenStream,
    pub is_plain: bool,
}

impl Located {
    /// Statements that bind `name` to a reference to the part, or else return `None`.
    pub fn bind(&self, name: &Ident) -> TokenStream {
        let (Self { handle, view, .. }, store, piece) = (self, store(self.place), hygienic("piece"));
        quote!(let #name = #store.get(#handle)?; let #name = { let #piece = &*#name; #view #piece };)
    }
}

/// The code that `make` gives, after the calls that it needs.
pub fn framed(expander: &mut Expander<'_>, make: impl FnOnce(&mut Expander<'_>) -> Code) -> Code {
    expander.frames.push(Frame::default());
    let inside = make(expander);
    let mut code = expander.frames.pop().unwrap_or_default().code;
    code.append(inside);
    code
}

/// The node for one number of a result.
pub fn read_node(expander: &mut Expander<'_>, graph: &mut Graph, read: &Read, site: &Site) -> Id {
    let gated = site.taken.zip(if let Source::Call(call) = &read.source { Some(call) } else { None });
    let identity = format!("read {} {:?} {}", read.written, gated.map(|gated| gated.0), site.values_of(&read.uses));
    graph.once(identity, site, |graph| {
        let Some((taken, call)) = gated else { return graph.variable(expand_read(expander, read, site)) };
        let (gate, handle) = (expander.fresh("gate"), expander.fresh("call"));
        let opening = define(Hiding::Inner, None, kernel::term(expander, graph, &[taken]));
        // No other call can share the record of one that is switched, or a gate might depend on its own group.
        let taker = Taker { tier: std::ptr::from_ref::<Call>(call).addr(), way: call.way };
        let place = place(expander, call, taker);
        let made = make(expander, call, place, taker, Some(&gate), site);
        let located =
            Located { handle: handle.clone(), place, view: narrow(read, site), is_plain: call.way != Way::Generic };
        let number = number_in(expander, read, &located);
        let (made, made_again) = (made.describe, made.replay);
        let number = number.each(
            |number| quote!({ let #handle = #made; #number }),
            |number| quote!(let #handle = #made_again; #number),
        );
        let (Code { describe: number, replay }, Code { describe: open, replay: reopen }) =
            (in_site(number, site), opening);
        graph.variable(Code { describe: quote!({ let #gate = #open; #number }), replay: quote!(#reopen #replay) })
    })
}

/// Code that gives the inner value for one number of a result, whatever the conditions on variables.
pub fn expand_read(expander: &mut Expander<'_>, read: &Read, site: &Site) -> Code {
    let located = locate(expander, read, None, site);
    in_site(number_in(expander, read, &located), site)
}

fn number_in(expander: &mut Expander<'_>, read: &Read, located: &Located) -> Code {
    let indices = if let Source::Let(_, indices) = &read.source { &indices[..] } else { &[] };
    let uses = Uses::union(indices.iter().map(|index| &index.written.uses).chain([&read.path.uses]));
    let place = expander.number_place(format!("read {} {}", read.written, signature(&uses)));
    let key = optional(key(instance_place(place), &uses));
    let (walk, Located { handle, is_plain, .. }) = (hygienic("walk"), located);
    let span = Span::mixed_site().located_at(read.written.span());
    let number = Ident::new("__number", span);
    let (bind, returned) = (located.bind(&number), quote_spanned!(span=> __auglag::returned::<#is_plain, _>(#number)));
    Code {
        describe: quote!(#walk.read(#handle, #key)),
        replay: quote!(#walk.read(#handle, || { #bind ::core::option::Option::Some(#returned) });),
    }
}

pub fn locate(expander: &mut Expander<'_>, read: &Read, taker: Option<Taker>, site: &Site) -> Located {
    let mut located = match &read.source {
        Source::Call(call) => lifted(expander, call, taker, site),
        Source::Let(id, indices) => {
            let (definition, piece) = (&expander.model.lets[*id], hygienic("piece"));
            let inner = definition.body.as_ref().and_then(Expr::as_read).expect("the checker saw it hold a result");
            let located = locate(expander, inner, taker, &site.in_let(&definition.indices, indices));
            let (view, inside) = (&located.view, site.block([]).in_let(&definition.indices, indices));
            let narrowed = inside.wrap(quote!({ #view #piece }), &Uses::default(), &TokenStream::new());
            Located {
                view: if view.is_empty() { TokenStream::new() } else { quote!(let #piece = #narrowed;) },
                ..located
            }
        }
    };
    located.view.extend(narrow(read, site));
    located
}

/// The call at the top of the loop body.
fn lifted(expander: &mut Expander<'_>, call: &Call, taker: Option<Taker>, site: &Site) -> Located {
    let own = taker.unwrap_or(Taker { tier: call.tier, way: call.way });
    let (place, site) = (place(expander, call, own), site.lifted());
    let identity = format!("{place} {} {}", taker.is_some(), site.values_of(&call.uses));
    let known =
        |frame: &Frame, guards: usize| frame.known.get(&(identity.clone(), site.guards[..guards].to_vec())).cloned();
    let here = expander.frames.last().and_then(|frame| (0..=site.guards.len()).find_map(|guards| known(frame, guards)));
    let handle = here.or_else(|| expander.frames.iter().find_map(|frame| known(frame, 0))).unwrap_or_else(|| {
        let handle = expander.fresh("call");
        let bind = |code: TokenStream, absent: TokenStream| {
            let value = site.wrap(code, &Uses::default(), &absent);
            quote!(let #handle = #value;)
        };
        let made = make_keyed(expander, call, place, own, taker.is_some(), &site);
        let code = made
            .each(|code| bind(code, quote!(__auglag::Call::ABSENT)), |code| bind(code, quote!(__auglag::Held::ABSENT)));
        let frame = expander.frames.last_mut().expect("terms are made in a frame");
        frame.code.append(code);
        frame.known.insert((identity.clone(), site.guards.clone()), handle.clone());
        handle
    });
    Located { handle, place, view: TokenStream::new(), is_plain: own.way != Way::Generic }
}

/// The same text with the same names is the same call, wherever it stands.
fn place(expander: &mut Expander<'_>, call: &Call, Taker { tier, way }: Taker) -> usize {
    let place = expander.number_place(format!("call {} {tier} {way:?} {}", call.text, signature(&call.uses)));
    expander.stores.insert(place);
    place
}

fn make_keyed(
    expander: &mut Expander<'_>,
    call: &Call,
    place: usize,
    taker: Taker,
    is_handed: bool,
    site: &Site,
) -> Code {
    let visit = hygienic("visit");
    let key = optional(key(quote!(#visit.call(#place)), &call.uses));
    call_code(expander, call, place, taker, quote!(#key, #is_handed), &site.arguments(None))
}

fn make(
    expander: &mut Expander<'_>,
    call: &Call,
    place: usize,
    taker: Taker,
    gate: Option<&Ident>,
    site: &Site,
) -> Code {
    call_code(expander, call, place, taker, quote!(::core::option::Option::None, false), &site.arguments(gate.cloned()))
}

/// Expressions that give the handle of the call. `sharing` is the last two arguments of `begin_call`.
fn call_code(
    expander: &mut Expander<'_>,
    call: &Call,
    place: usize,
    taker: Taker,
    sharing: TokenStream,
    inside: &Site,
) -> Code {
    let [walk, begun, arguments] = ["walk", "begun", "arguments"].map(hygienic);
    let (number_type, own_type, is_generic) = (model::number_type(), type_at(place), taker.way == Way::Generic);
    let (mut inputs, mut bindings) = (Code::default(), quote!(let #number_type = #own_type;));
    if !is_generic {
        bindings.extend(quote!(#number_type.same_as(__auglag::NumberType::<f64>::INFERRED);));
    }
    for (position, read) in call.handed.iter().enumerate() {
        let located = locate(expander, read, Some(taker), inside);
        let source = &located.handle;
        inputs.describe.extend(quote!(#walk.hand(#source, #begun);));
        let source_type = type_at(located.place);
        bindings.extend(quote!(#number_type.same_as(#source_type);));
        bindings.extend(located.bind(&model::handed(position)));
        expander.joined.extend([place, located.place]);
    }
    if call.needs_type {
        bindings.extend(quote!(#number_type.settle();));
    }
    for (position, (name, argument)) in call.arguments.iter().enumerate() {
        // A vector of data has the type that the function asks for.
        let element = if argument.varies() { quote!(#number_type) } else { quote!(__auglag::NumberType::INFERRED) };
        let (code, value) = match argument {
            Argument::Number(expr) => (input(expander, expr, inside), quote!(number(#position, #element))),
            Argument::Slice(vector) => (expand_inputs(expander, vector, inside), quote!(slice(#position, #element))),
            Argument::Array(vector @ Vector { length, text, .. }) => {
                let length = length.map_or(quote!(_), |length| quote!(#length));
                (expand_inputs(expander, vector, inside), quote!(array::<_, #length>(#position, #element, #text)?))
            }
        };
        inputs.append(code);
        inputs.describe.extend(quote!(#walk.end_argument(#begun);));
        bindings.extend(quote!(let #name = #arguments.#value;));
    }

    let (Code { describe, replay }, Call { name, rust, .. }, store) = (inputs, call, store(place));
    let way = Ident::new(&format!("{:?}", taker.way), Span::call_site());
    let gate = inside.gate.as_ref().map_or(quote!(__auglag::ABSENT), |gate| quote!(#gate));
    let is_uniform = rust.uses.locals.is_empty();
    let site = quote!(&__auglag::Site { name: #name, way: __auglag::Way::#way, is_uniform: #is_uniform });
    let restore = inside.restore(&rust.uses);
    let (run, ty) = if taker.way == Way::Gradient {
        (quote!(run_gradient), quote_spanned!(rust.span()=> (f64, _)))
    } else {
        (quote!(run), quote!(_))
    };
    let result = hygienic("result");
    let (early_type, noted) = (early_type_at(place), is_generic.then(|| differentiation(call)));
    let result = quote!(let #result: #ty = #rust; #early_type.settle(); #noted ::core::option::Option::Some(#result));
    Code {
        describe: quote!({
            let #begun = #walk.begin_call(#site, #sharing);
            if #begun.is_new { #describe #walk.end_call(#begun, #gate); }
            #begun
        }),
        replay: quote!({
            let #begun = #walk.begin_call();
            if #begun.is_new {
                #replay
                #walk.#run(#begun, &#store, |#arguments| { use ::auglag::DualNum as _; #bindings #restore #result })
            } else {
                #begun
            }
        }),
    }
}

/// `replay`, with the locals that its calls need.
///
/// A function may be written for one type of number, so rustc gets the chance to infer it, and only then is it
/// settled. Calls that hand each other results share a type, and theirs waits for the end.
pub fn with_stores(expander: &Expander<'_>, replay: &TokenStream) -> TokenStream {
    let (walk, text) = (hygienic("walk"), replay.to_string());
    // rustc cannot infer the type of a store whose call was dropped with a term that turned out too wide.
    let places = expander.stores.iter().copied().filter(|&place| text.contains(&store(place).to_string()));
    let locals = places.clone().map(|place| {
        let (store, own, early) = (store(place), type_at(place), early_type_at(place));
        let unrelated = quote!(__auglag::NumberType::<__auglag::Traced>::INFERRED);
        let value = if expander.joined.contains(&place) { unrelated } else { quote!(#own) };
        quote!(let #store = #walk.store(); let #own = __auglag::NumberType::INFERRED; let #early = #value;)
    });
    let types = places.map(type_at);
    quote!(#(#locals)* #replay #(#types.settle();)*)
}

fn expand_inputs(expander: &mut Expander<'_>, vector: &Vector, site: &Site) -> Code {
    let mut code = Code::default();
    for (element, clauses) in &vector.parts {
        let inside = site.block(clauses.iter().flat_map(model::Clause::locals));
        code.append(loops(clauses, framed(expander, |expander| input(expander, element, &inside)), site));
    }
    code
}

/// Adds a variable to the argument that is being described, or else an inner value for `expr`.
fn input(expander: &mut Expander<'_>, expr: &Expr, site: &Site) -> Code {
    let number = match &expr.kind {
        Kind::Variable(id, indices) => Code::describing(expander.variable_at(*id, indices, &expr.uses, site)),
        Kind::Member(found) => member_variable(found, &expr.uses, true, site),
        _ => define(Hiding::Inner, None, expander.terms_in_frame(expr, &Factor::ONE, site)),
    };
    let [walk, variable] = ["walk", "variable"].map(hygienic);
    number.each(|number| quote!(let #variable = #number; #walk.input(#variable);), |replay| replay)
}

/// The local that holds the results of the call at `place`.
fn store(place: usize) -> Ident {
    hygienic(format_args!("store{place}_"))
}

/// The local that holds the `NumberType` of the call at `place`.
fn type_at(place: usize) -> Ident {
    hygienic(format_args!("type{place}_"))
}

/// The local that holds the `NumberType` to settle right after that call.
fn early_type_at(place: usize) -> Ident {
    hygienic(format_args!("early_type{place}_"))
}

/// Notes the type of a call's numbers. If they have no derivatives, rustc points at the first argument that needs them.
fn differentiation(call: &Call) -> TokenStream {
    let (arguments, mut number_type) = (hygienic("arguments"), model::number_type());
    let first = call.arguments.iter().find(|(_, argument)| argument.varies());
    number_type.set_span(number_type.span().located_at(first.map_or(call.rust.span(), |(name, _)| name.span())));
    quote!(#arguments.differentiate(#number_type);)
}

fn narrow(read: &Read, site: &Site) -> TokenStream {
    let (path, mut piece) = (&read.path, hygienic("piece"));
    piece.set_span(piece.span().located_at(read.written.span()));
    let restore = site.restore(&path.uses);
    if let Some(arguments) = &read.element {
        let visit = hygienic("visit");
        quote_spanned!(piece.span()=> let #piece = { #restore __auglag::element_of(#visit, &(*#piece) #path, #arguments)? };)
    } else if path.tokens.is_empty() {
        TokenStream::new()
    } else {
        quote_spanned!(piece.span()=> let #piece = { #restore &#piece #path };)
    }
}

fn in_site(number: Code, site: &Site) -> Code {
    number.each(
        |number| site.wrap(number, &Uses::default(), &quote!(__auglag::ABSENT)),
        |replay| site.wrap_statements(replay, &Uses::default()),
    )
}

/// What tells the local names in one piece of text from those in the same text elsewhere.
fn signature(uses: &Uses) -> String {
    let mut names: Vec<String> = (uses.locals.iter())
        .map(|local| match local.origin {
            Origin::Index => format!("{} index", local.name),
            Origin::Parameter => format!("{} parameter", local.name),
            Origin::Item(_) | Origin::Match => format!("{} {}", local.name, local.id),
        })
        .collect();
    names.sort();
    names.join(",")
}
